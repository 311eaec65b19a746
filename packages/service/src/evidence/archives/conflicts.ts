// Compares an archive's histories with a table's, calendar by calendar.
import pMap from "p-map";
import type { Item } from "#core/archives/items";
import { ConflictError } from "#core/errors";
import type { Head } from "#core/history/chain";
import { plural } from "#core/text";
import type { Storage } from "../../dependencies.ts";

const MAX_NAMED = 50;

/** An archive that has been checked. */
export interface Archive {
  sha256: string;
  savedAt: number;
  /** Its history from before this time was no longer kept. */
  cut: number;
  /** Each calendar and group in it, with its last version if it has one. */
  heads: Map<string, Head | undefined>;
  /** Reads it anew. */
  items(): AsyncIterable<Item>;
}

export interface Comparison {
  /** The calendars to load. Of the others, the table has all that the archive has. */
  wanted: Set<string>;
  /** Those of them for which the table has a baseline of its own. */
  replaced: string[];
  /** Those, and the ones of which the table has no version. */
  vacant: Set<string>;
  /** Those whose record in the table counts more versions than the table or the archive has. */
  lost: string[];
}

/** Throws if the table has another history of any of the archive's calendars. */
export async function compareHistories(
  { store }: Storage,
  archive: Archive,
  replaceBaselines: boolean,
): Promise<Comparison> {
  const wanted = new Set<string>();
  const vacant = new Set<string>();
  const lost: string[] = [];
  /** The table's version at which each pair of chains can be compared: the last that both have. */
  const common = new Map<string, Head & { isBaseline: boolean }>();
  const look = async ([id, ours]: [string, Head | undefined]): Promise<void> => {
    const [record, theirs] = await Promise.all([store.calendars.get(id), store.versions.headOf(id)]);
    if (!record || record.loading || (theirs?.version ?? 0) < (ours?.version ?? 0)) wanted.add(id);
    if (wanted.has(id) && (record?.version ?? 0) > Math.max(theirs?.version ?? 0, ours?.version ?? 0))
      lost.push(id);
    if (!theirs) vacant.add(id);
    if (!theirs || !ours) return;
    const shared = theirs.version > ours.version ? await store.versions.headOf(id, ours.version) : theirs;
    if (shared?.hash === ours.hash) return;
    // If the table has lost the archive's last version, the one after it tells which it was.
    const next = shared ? undefined : await store.versions.get(id, ours.version + 1).catch(() => undefined);
    if (next?.previousHash !== ours.hash)
      common.set(id, { ...(shared ?? theirs), isBaseline: theirs.version === 1 });
  };
  await pMap(archive.heads, look, { concurrency: 20 });
  if (common.size > 0)
    for await (const { type, data } of archive.items())
      if (type === "version" && common.get(data.calendarId)?.hash === data.hash)
        common.delete(data.calendarId);

  const others = [...common.values()].filter(({ isBaseline }) => !(isBaseline && replaceBaselines));
  if (others.length > 0) throw refusal(others);
  const replaced = [...common.keys()];
  for (const id of replaced) for (const set of [wanted, vacant]) set.add(id);
  return { wanted, replaced, vacant, lost: lost.sort() };
}

function refusal(others: { calendarId: string; isBaseline: boolean }[]): ConflictError {
  // Those that have changed come first, as they are what stands in the way.
  const lines = others
    .map(({ calendarId, isBaseline }) => ({
      isBaseline,
      line: `\n  ${calendarId}${isBaseline ? " (only a baseline)" : ""}`,
    }))
    .sort((a, b) => Number(a.isBaseline) - Number(b.isBaseline) || a.line.localeCompare(b.line))
    .map(({ line }) => line);
  const more = lines.length > MAX_NAMED ? `\n  and ${lines.length - MAX_NAMED} more` : "";
  const advice = others.every(({ isBaseline }) => isBaseline)
    ? "No change has been recorded for them there. To give up their baselines, add --replace-baselines."
    : "Two histories cannot be joined, nor two parts of one if retention has removed the versions that they shared. Load into a new folder or table.";
  return new ConflictError(
    `Nothing was loaded. The table has another history of ${plural(others.length, "calendar")}:${lines.slice(0, MAX_NAMED).join("")}${more}\n${advice}`,
  );
}
