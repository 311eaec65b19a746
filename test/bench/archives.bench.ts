import { statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { mayBuildOn } from "#core/checkpoints/checkpoint";
import { systemClock } from "#core/clock";
import { sha256 } from "#core/digest";
import { createApi } from "#functions/api";
import { onDynamo } from "#local/backend";
import { gateway } from "#local/lambda/gateway";
import { contextFor } from "#local/lambda/invoke";
import { listen } from "#local/listen";
import { TOKENS } from "#test/api";
import { LARGEST, measure, writeArchive } from "#test/bench/archives";
import { report } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { clientEnv, folderWith } from "#test/cli";
import { awsEnv, startDynamo } from "#test/engines";
import { configOf, memoryLog } from "#test/factories";
import { closing } from "#test/servers";

async function tripThroughTable(count) {
  const folder = folderWith();
  const [made, saved] = ["made.gz", "saved.gz"].map((name) => join(folder, name));
  await writeArchive(made, count);
  const versions = `${count.toLocaleString("en-US")} versions`;
  const loaded = `Loaded ${versions}`;

  // The API alone, as the rest of `serve` would begin the rebuild.
  const dynamodb = await startDynamo();
  const settings = { ...TOKENS, ...configOf().settings };
  const api = createApi({ table: await onDynamo(dynamodb), settings, log: memoryLog(), ...systemClock });
  const { url } = closing(await listen(createServer(gateway((event) => api(event, contextFor("api"))))));
  const intoTable = await measure(
    ["archive", "load", made, "--table", "aclwatch"],
    awsEnv({ dynamodb }),
    loaded,
  );
  return {
    "`archive save`": await measure(["archive", "save", saved], clientEnv(url), `Saved ${versions}`),
    "`archive load --table`": intoTable,
    megabytes: statSync(saved).size / 1e6,
  };
}

async function tripThroughFolder(count) {
  const [made, saved, data] = ["made.gz", "saved.gz", "data"].map((name) => join(folderWith(), name));
  await writeArchive(made, count);
  const versions = `${count.toLocaleString("en-US")} versions`;
  return {
    "`archive load --data`": await measure(
      ["archive", "load", made, "--data", data],
      {},
      `Loaded ${versions}`,
    ),
    "`archive save --data`": await measure(
      ["archive", "save", saved, "--data", data],
      {},
      `Saved ${versions}`,
    ),
    megabytes: statSync(saved).size / 1e6,
  };
}

const TRIPS = [["`serve`", tripThroughFolder], ...(FULL ? [["the AWS engine", tripThroughTable]] : [])];

test.for(TRIPS)("an archive's load and save at ten times the versions, on %s", async ([engine, trip]) => {
  const small = await trip(LARGEST / 10);
  const { megabytes, ...large } = await trip(LARGEST);
  report(
    `Archives: ${engine}. At 10×, ${LARGEST.toLocaleString("en-US")} versions take ${megabytes.toFixed(1)} MB`,
    ["Command", "Seconds at 1×", "at 10×", "Ratio for each version", "Peak MB at 1×", "at 10×"],
    Object.entries(large).map(([name, [seconds, memory]]) => {
      const [base, baseMemory] = small[name];
      return [name, base, seconds, seconds / base / 10, baseMemory, memory];
    }),
  );
});

test("what ten years of daily checkpoints store, for 50,000 calendars of which a tenth change each day", () => {
  const calendars = 50_000;
  const days = 3650;
  const part = Array.from({ length: 1000 }, (_, index) => ({
    calendarId: `${sha256(`name ${index}`).slice(0, 12)}@example.com`,
    version: 1 + (index % 300),
    hash: sha256(String(index)),
  }));
  const bytesPerHead = gzipSync(JSON.stringify(part)).length / part.length;
  let last: Parameters<typeof mayBuildOn>[0] | undefined;
  let total = 0;
  for (let day = 0; day < days; day++) {
    const base = last && mayBuildOn(last, calendars) ? last : undefined;
    const own = base ? calendars / 10 : calendars;
    last = { depth: base ? base.depth + 1 : 0, stored: (base?.stored ?? 0) + own };
    total += own;
  }
  expect(total).toBeLessThan((calendars * days) / 5);
  const [ours, whole] = [total, calendars * days].map((heads) => (heads * bytesPerHead) / 1e6);
  report(
    "Archives: checkpoints",
    ["Figure", "Measured", "If each were whole", "Ratio"],
    [["Checkpoints (MB)", ours, whole, ours / whole]],
  );
});
