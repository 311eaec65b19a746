import { execFile } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { json } from "node:stream/consumers";
import { build } from "esbuild";
import { listen } from "#local/listen";
import { OAuth } from "#simulator/auth/oauth";
import { Workspace } from "#simulator/workspace";
import { BUNDLING } from "../bundling.ts";

const PLATFORM = resolve(".sst/platform");

export const SECRETS = {
  ACLWATCH_GOOGLE_CREDENTIALS: JSON.stringify(new OAuth(new Workspace()).serviceAccountKey()),
  ACLWATCH_ADMIN_TOKEN: "the-deployed-admin-token-0123",
  ACLWATCH_READ_TOKEN: "the-deployed-read-token-01234",
};

let program: Promise<string> | undefined;

/** Bundles program.ts. As SST does, it adds SST's globals to every file outside .sst, dependencies included. */
async function buildProgram() {
  const globals = `import * as aws from "@pulumi/aws"; import * as random from "@pulumi/random"; import * as sst from "${PLATFORM}/src/components";`;
  const addGlobals = ({ path }) =>
    /\/\.sst\/|\/test\/support\//.test(path)
      ? undefined
      : { contents: `${globals}\n${readFileSync(path, "utf8")}`, loader: "default" };
  // The bundle goes inside the platform, where its imports resolve. Each parallel test file gets its own.
  const outfile = join(PLATFORM, `offline-${process.env.VITEST_POOL_ID}.mjs`);
  await build({
    ...BUNDLING,
    entryPoints: ["test/support/sst/program.ts"],
    outfile,
    banner: { js: `${BUNDLING.banner.js} const __dirname = import.meta.dirname;` },
    inject: [`${PLATFORM}/src/shim/run.js`],
    external: ["@pulumi/*", "@pulumiverse/*", "@aws-sdk/*", "undici", "esbuild", "archiver", "glob", "vite"],
    plugins: [{ name: "globals", setup: (plugin) => plugin.onLoad({ filter: /\.[jt]s$/ }, addGlobals) }],
  });
  return outfile;
}

/** Builds a function as SST's CLI does: one bundle, with its links in an encrypted file beside it. */
async function buildFunction({ functionID, handler, links, encryptionKey, properties }, root, bundle) {
  const [file, exported] = handler.split(".");
  const out = join(root, "bundles", functionID);
  mkdirSync(out, { recursive: true });
  if (bundle) {
    const options = {
      entryPoints: [`${file}.ts`],
      outfile: join(out, "bundle.mjs"),
    };
    await build({ ...BUNDLING, ...options, keepNames: true, minify: properties.minify });
  }
  const cipher = createCipheriv("aes-256-gcm", Buffer.from(encryptionKey, "base64"), Buffer.alloc(12));
  writeFileSync(
    join(out, "resource.enc"),
    Buffer.concat([cipher.update(JSON.stringify(links)), cipher.final(), cipher.getAuthTag()]),
  );
  return { handler: `bundle.${exported}`, out, errors: [], sourcemaps: [] };
}

/** Runs `sst.config.ts` with SST's real components under Pulumi's mocks. `remove` deletes the bundles. */
export async function synthesize({
  config = {},
  secrets = {},
  stage = "production",
  limit = 1000,
  bundle = false,
  gatewayUrl = "https://push.aws.invalid",
} = {}) {
  program ??= buildProgram();
  const root = mkdtempSync(join(tmpdir(), "aclwatch-sst-"));
  if (config)
    writeFileSync(
      join(root, "aclwatch.yaml"),
      JSON.stringify({ internalDomains: ["example.com"], ...config }),
    );
  const builds = {};
  const rpc = await listen(
    createServer(async (request, response) => {
      const { method, params } = await json(request);
      const result =
        method === "Runtime.Build" ? await buildFunction(params[0], root, bundle) : { asset: "assets" };
      if (method === "Runtime.Build")
        builds[params[0].functionID.toLowerCase()] = { ...params[0], out: result.out };
      response.end(JSON.stringify({ result }));
    }),
  );
  const GRAPH_FILE = join(root, "graph.json");
  const env = {
    SST_SERVER: rpc.url,
    SST_STAGE: stage,
    PROJECT_ROOT: root,
    PLATFORM,
    GRAPH_FILE,
    CONCURRENCY_LIMIT: limit,
    GATEWAY_URL: gatewayUrl,
  };
  for (const [name, value] of Object.entries({ ...SECRETS, ...secrets })) env[`SST_SECRET_${name}`] = value;
  const file = await program;
  const { failed, stderr } = await new Promise((done) => {
    execFile(process.execPath, [file], { env }, (error, _, stderr) =>
      done({ failed: error !== null, stderr }),
    );
  });
  await rpc.close();

  const { resources, outputs } = existsSync(GRAPH_FILE)
    ? JSON.parse(readFileSync(GRAPH_FILE, "utf8"))
    : { resources: [] };
  const remove = () => rmSync(root, { recursive: true });
  if (!bundle) remove();
  const all = (type) => resources.filter((resource) => resource.resourceType.endsWith(`:${type}`));
  const functions = Object.fromEntries(
    all("Function").map((fn) => {
      const name = fn.logicalName.replace("Function", "").toLowerCase();
      const role = all("Role").find(({ arn }) => arn === fn.role);
      const statements = role.inlinePolicies.flatMap(({ policy }) => JSON.parse(policy));
      const [{ settings = {} } = {}] = Object.values(builds[name].links);
      const readable = all("Parameter").filter(({ arn }) =>
        statements.some(({ resources }) => resources.includes(`${arn}*`)),
      );
      return [name, { ...fn, role, statements, settings, readable, build: builds[name] }];
    }),
  );
  /** Whether Pulumi finishes `earlier` before it begins `later`. */
  const waitsFor = (later, earlier) =>
    resources
      .filter(({ logicalName }) => later.dependsOn.some((urn) => urn.endsWith(`::${logicalName}`)))
      .some((next) => next.logicalName === earlier.logicalName || waitsFor(next, earlier));
  return { failed, stderr, resources, outputs, all, functions, waitsFor, remove };
}
