import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { createWriteStream, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGzip, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { mayBuildOn } from "#core/checkpoints/checkpoint";
import { sha256 } from "#core/digest";
import { diffRules } from "#core/history/change";
import { nextVersion, serialize } from "#core/history/version";
import { DAY } from "#core/time";
import { createApi } from "#functions/api";
import { startBackend } from "#local/emulators/backend";
import { gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { listen } from "#local/listen";
import { TOKENS } from "#test/api";
import { awsEnv } from "#test/archives";
import { PEAK_MEMORY } from "#test/bench/bundles";
import { report } from "#test/bench/report";
import { clientEnv, folderWith } from "#test/cli";
import { configOf, memoryLog, rule } from "#test/factories";

const LARGEST = Number(process.env.VERSIONS ?? 1_000_000);
const PER_CALENDAR = 20;

/** An archive's lines, for calendars of five rules of which one changes in each version. */
function* linesOf(count) {
  const hash = createHash("sha256");
  const line = (type, data) => {
    const json = `${JSON.stringify({ type, data })}\n`;
    hash.update(json);
    return json;
  };
  yield line("aclwatch-archive", { format: 1, savedAt: new Date().toISOString() });
  for (let index = 0; index < count / PER_CALENDAR; index++) {
    const calendarId = `u${index}@example.com`;
    let lines = line("calendar", {
      id: calendarId,
      watched: true,
      source: "api",
      version: PER_CALENDAR,
      seenSince: 0,
    });
    let head: unknown;
    for (let number = 1; number <= PER_CALENDAR; number++) {
      const rules = [0, 1, 2, 3, 4].map((step) =>
        rule(`user:u${index + step}@example.com`, step || number % 2 ? "reader" : "writer"),
      );
      const changes = diffRules(head?.rules ?? [], rules).map((each) => ({
        ...each,
        severity: "info",
        policy: null,
      }));
      const listing = { rules, startedAt: number * DAY, endedAt: number * DAY + index };
      head = nextVersion(head, { calendarId, listing, changes, trigger: "push" });
      lines += line("version", { calendarId, version: number, hash: head.hash, text: serialize(head) });
    }
    yield lines;
  }
  yield line("end", { sha256: hash.copy().digest("hex") });
}

/** Runs the built command, and returns its seconds and its peak memory. */
async function measure(args, env, expected) {
  const start = performance.now();
  const stderr = await text(
    spawn(process.execPath, [...PEAK_MEMORY, "dist/main.js", ...args], { env }).stderr,
  );
  expect(stderr).toContain(expected);
  return [(performance.now() - start) / 1000, Number(stderr.trim().split("\n").at(-1))];
}

async function trip(count) {
  const folder = folderWith();
  const [made, saved, data] = ["made.gz", "saved.gz", "data"].map((name) => join(folder, name));
  await pipeline(linesOf(count), createGzip(), createWriteStream(made));
  const versions = `${count.toLocaleString("en-US")} versions`;
  const loaded = `Loaded ${versions}`;

  // The API alone, as the rest of `serve` would begin the rebuild.
  await using resources = new AsyncDisposableStack();
  const { aws, settings } = await startBackend({}, join(folder, "table"), resources);
  const api = createApi({
    aws,
    settings: { ...settings, ...TOKENS, ...configOf().settings },
    log: memoryLog(),
    now: Date.now,
  });
  const { url, close } = await listen(createServer(gateway((event) => api(event, contextFor("api")))));
  resources.defer(close);
  const [intoTable, intoFolder] = await Promise.all([
    measure(["archive", "load", made, "--table", "aclwatch"], awsEnv(aws.dynamodb), loaded),
    measure(["archive", "load", made, "--data", data], {}, loaded),
  ]);
  return {
    "`archive save`": await measure(["archive", "save", saved], clientEnv(url), `Saved ${versions}`),
    "`archive load --table`": intoTable,
    "`archive load --data`": intoFolder,
    megabytes: statSync(saved).size / 1e6,
  };
}

test("time and memory of an archive's load and save, at ten times the versions", async () => {
  const [small, { megabytes, ...large }] = [await trip(LARGEST / 10), await trip(LARGEST)];
  report(
    ["Command", "Seconds at 1×", "at 10×", "Ratio for each version", "Peak MB at 1×", "at 10×"],
    Object.entries(large).map(([name, [seconds, memory]]) => {
      const [base, baseMemory] = small[name];
      return [name, base, seconds, seconds / base / 10, baseMemory, memory];
    }),
  );
  report(["Figure", "Measured"], [[`An archive of ${LARGEST} versions (MB)`, megabytes]]);
});

test("what ten years of daily checkpoints store, for 50,000 calendars of which a tenth change each day", () => {
  const [calendars, days] = [50_000, 3650];
  const part = Array.from({ length: 1000 }, (_, index) => ({
    calendarId: `${sha256(`name ${index}`).slice(0, 12)}@example.com`,
    version: 1 + (index % 300),
    hash: sha256(String(index)),
  }));
  const bytesPerHead = gzipSync(JSON.stringify(part)).length / part.length;
  let [last, total] = [undefined, 0];
  for (let day = 0; day < days; day++) {
    const base = last && mayBuildOn(last, calendars) ? last : undefined;
    const own = base ? calendars / 10 : calendars;
    last = { depth: base ? base.depth + 1 : 0, stored: (base?.stored ?? 0) + own };
    total += own;
  }
  expect(total).toBeLessThan((calendars * days) / 5);
  const [ours, whole] = [total, calendars * days].map((heads) => (heads * bytesPerHead) / 1e6);
  report(
    ["Figure", "Measured", "If each were whole", "Ratio"],
    [["Checkpoints (MB)", ours, whole, ours / whole]],
  );
});
