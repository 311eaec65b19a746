// An invariant that has nothing to look at passes. So each one counts the cases that it has really checked, and a run
// in which one has had none fails.
import { appendFileSync } from "node:fs";
import { expect, inject } from "vitest";

const counts = {};

/** Like `expect`, under the invariant's name, which must be a plain string. `cases` is how many it could have failed on. */
export function invariant(name, cases, actual, detail = "") {
  counts[name] = (counts[name] ?? 0) + Number(cases);
  return expect(actual, `${name}${detail && `: ${detail}`}`);
}

export function saveCounts(seed) {
  appendFileSync(inject("countsFile"), `${JSON.stringify({ seed, counts })}\n`);
  for (const name in counts) counts[name] = 0;
}
