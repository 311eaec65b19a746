import { systemClock } from "#core/clock";
import { InputError } from "#core/errors";
import type { Breach } from "#core/history/chain";
import { plural } from "#core/text";
import { SECOND } from "#core/time";
import { checkEveryChain } from "#service/evidence/report/chains";
import type { Database } from "#sqlite/database";
import { SqliteTable } from "#sqlite/sqlite-table";
import { createStore } from "#store/store";
import { LIMITS, type Write } from "#store/table/table";

const MAX_NAMED = 20;
/** So many batches are written at once, and share their commits. */
const BATCHES = 20;

/** Tells the operator how a long step is going. */
export type Report = (line: string) => void;

/** Copies every item of an earlier release's table into the database, exactly as it is. */
export async function convertOldTable(
  folder: string,
  copy: string,
  database: Database,
  report: Report,
): Promise<void> {
  const table = new SqliteTable(database);
  const writes = [] as Write[];
  const advance = counter(report, "item", "copied");
  const flush = async (): Promise<void> => {
    const batches: Promise<unknown>[] = [];
    while (writes.length > 0) batches.push(table.writeBatch(writes.splice(0, LIMITS.writeBatch)));
    await Promise.all(batches);
  };
  // LevelDB is native code, which only this one start needs.
  const { readOldTable } = await import("./leveldb.ts");
  for await (const item of readOldTable(folder, copy)) {
    if (writes.push({ put: item }) === BATCHES * LIMITS.writeBatch) await flush();
    advance(1);
  }
  await flush();
}

/** Throws unless every calendar's and group's versions are whole and in order. */
export async function checkChains(database: Database, folder: string, report: Report): Promise<void> {
  const advance = counter(report, "version", "verified");
  const breaches: Breach[] = [];
  let versions = 0;
  for await (const verdict of checkEveryChain({
    ...systemClock,
    store: createStore(new SqliteTable(database)),
  })) {
    breaches.push(...verdict.breaches);
    versions = advance(verdict.versions);
  }
  if (breaches.length === 0) return report(`Moved and verified ${plural(versions, "version")}.`);
  const lines = breaches
    .slice(0, MAX_NAMED)
    .map(({ calendarId, detail, version }) => `\n  ${calendarId}, version ${version}: ${detail}`);
  const more = breaches.length > MAX_NAMED ? `\n  and ${breaches.length - MAX_NAMED} more` : "";
  throw new InputError(
    `The history in ${folder} is damaged or altered, so it was not moved, and nothing was changed:${lines.join("")}${more}\n` +
      `Restore the folder from a copy. Or keep the history as it is, in a new folder:\n` +
      `  aclwatch archive save history.jsonl.gz --data ${folder}\n` +
      `  aclwatch archive load history.jsonl.gz --data NEW --allow-damaged`,
  );
}

/** Returns a function that adds to a total and returns it. The total is reported every two seconds. */
function counter(report: Report, noun: string, verb: string): (count: number) => number {
  let total = 0;
  let reportedAt = performance.now();
  return (count) => {
    total += count;
    if (performance.now() - reportedAt < 2 * SECOND) return total;
    reportedAt = performance.now();
    report(`${plural(total, noun)} ${verb}…`);
    return total;
  };
}
