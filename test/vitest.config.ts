import { defineConfig } from "vitest/config";

const project = (name, include, more = {}) => ({ extends: true, test: { name, include, ...more } });

// Each test starts its own servers, so files can share a process, and its warm code.
const sharingProcesses = {
  isolate: false,
  unstubEnvs: true,
  // Node loads the modules itself, as it does for users. Through Vite, every call to another module is slower.
  experimental: { viteModuleRunner: false, nodeLoader: false },
  execArgv: ["--min-semi-space-size=32", "--max-semi-space-size=64"],
};

/**
 * What runs on the AWS engine too: the contract, the story from push to alert, and the faults around a commit.
 * `ENGINE=aws npm test` runs all the rest on it, with dynalite.
 */
const onAws = [
  "packages/store/**/*.test.ts",
  "test/contract/*.test.ts",
  "test/e2e/sync/pipeline.test.ts",
  "test/faults/history/*.test.ts",
  "test/faults/sync/{batch,commit}.test.ts",
];

const bench = {
  ...sharingProcesses,
  isolate: true,
  // The limit only catches a hang: with `BENCH=full`, the archives alone can take over an hour.
  testTimeout: 10_800_000,
  provide: { overHttp: true, realTime: true },
  globalSetup: "test/support/bench/results.ts",
  disableConsoleIntercept: true,
};
/**
 * These run side by side, apart from the benchmarks that need both cores. Most count calls, and are over before `size`
 * has filled its folder. `cost` lasts longer, but mostly waits for Google.
 */
const counting = ["test/bench/{cost,google,joins,size,told}.bench.ts"];

// A developer's proxy is hidden from the tests, except from those that install from npm's registry.
const proxies = Object.entries(process.env).filter(([name]) => /^(https?|no)_proxy$/i.test(name));
const withoutProxy = Object.fromEntries(proxies.map(([name]) => [name, ""]));

export default defineConfig({
  root: new URL("..", import.meta.url).pathname,
  test: {
    reporters: ["dot"],
    // The OpenID provider says at each start that it keeps its data in memory.
    onConsoleLog: (line) => !line.includes("development-only in-memory adapter"),
    testTimeout: 120_000,
    hookTimeout: 60_000,
    maxWorkers: 3,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 25 } },
    env: {
      AWS_EC2_METADATA_DISABLED: "true",
      METADATA_SERVER_DETECTION: "none",
      TZ: "UTC",
      NODE_USE_ENV_PROXY: "0",
      ...withoutProxy,
    },
    projects: [
      project("main", ["packages/**/*.test.ts", "test/{contract,e2e,faults}/**/*.test.ts"], {
        ...sharingProcesses,
        globalSetup: "test/support/bundle-cli.ts",
      }),
      project("dynamodb", onAws, {
        ...sharingProcesses,
        provide: { engine: "aws" },
        globalSetup: ["test/support/bundle-cli.ts", "test/support/dynamodb-local.ts"],
      }),
      project("infra", ["test/infra/*.test.ts"], {
        globalSetup: "test/support/sst/install.ts",
        testTimeout: 180_000,
        hookTimeout: 180_000,
      }),
      project("scale", ["test/scale/*.test.ts"], { testTimeout: 900_000, provide: { realTime: true } }),
      project("browser", ["test/browser/*.test.ts"], { testTimeout: 120_000, provide: { realTime: true } }),
      project("truth", ["test/truth/*.test.ts"], { testTimeout: 600_000 }),
      project("soak", ["test/soak/*.test.ts"], {
        testTimeout: 600_000,
        // The simulation fakes the machine's own clock and timers, and moves them call by call.
        provide: { realTime: true },
        setupFiles: "test/support/chaos/determinism.ts",
        globalSetup: "test/support/chaos/count-report.ts",
      }),
      project("bench", ["test/bench/*.bench.ts"], { ...bench, exclude: counting, fileParallelism: false }),
      project("bench-counts", counting, { ...bench, sequence: { groupOrder: 1 } }),
      project("package", ["test/package/*.test.ts"], {
        testTimeout: 600_000,
        env: Object.fromEntries(proxies),
      }),
    ],
  },
});
