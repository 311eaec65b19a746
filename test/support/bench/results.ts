import { writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";

export const RESULTS = "bench-results.md";

/** `BENCH=full` adds the slowest runs: the largest sizes, and the comparisons with an earlier release. */
export const FULL = process.env.BENCH === "full";

/** Begins the file anew, so that all its tables are from one run. */
export function setup() {
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const run = `${FULL ? "The full" : "The usual"} benchmark, ${new Date().toISOString()}`;
  writeFileSync(RESULTS, `# ${run}\n\n${machine}, Node ${process.versions.node}.\n`);
}
