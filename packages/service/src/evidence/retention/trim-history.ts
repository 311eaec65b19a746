// Removes one calendar's history from before the cut. The version and judgement in force at the cut stay.
import pMap from "p-map";
import type { Calendar } from "#core/calendars/record";
import { withoutOldEntries } from "#core/calendars/transitions/group";
import type { Version } from "#core/history/version";
import { iso } from "#core/time";
import { changesOf } from "#store/records/changes";
import type { Chain } from "#store/table/chain";
import type { TickDependencies } from "../../dependencies.ts";
import { attributionIdOf, namedIn } from "../../directory/actors.ts";

/** So many changes are expired between two looks at the time. */
const STEP = 500;

export interface Trimming {
  cut: number;
  /** Only count. */
  isDry: boolean;
  /** For each version that has been begun, how many of its changes are done. It is updated in place. */
  offsets: Record<string, number>;
}

/** Returns how many versions, judgements, gaps and audit entries are older than the cut. */
export async function trimHistory(
  deps: TickDependencies,
  calendar: Calendar,
  trimming: Trimming,
): Promise<number> {
  const { store } = deps;
  const { id, judging, loading, published } = calendar;
  const { cut, isDry } = trimming;
  if (loading) return 0;
  /** A link goes only after what its successor has ended, so the oldest link shows how far the work has got. */
  async function trim<Content>(
    chain: Chain<Content>,
    settled: number,
    expire: (link: Content & { hash: string }) => Promise<boolean>,
  ): Promise<number> {
    let previous = 0;
    let count = 0;
    for await (const number of settled > 1 ? chain.numbersUpTo(id, iso(cut)) : []) {
      if (number > settled || deps.timeLeft() <= 0) break;
      if (previous && !isDry) {
        const link = await chain.get(id, number);
        if (!link) continue;
        if (!(await expire(link))) break;
        await chain.remove(id, previous);
      }
      [previous, count] = [number, count + Math.sign(previous)];
    }
    return count;
  }

  // What has not been published or judged yet is still needed.
  const settled = Math.min(published, judging?.basis.version ?? published);
  const versions = await trim(store.versions, settled, (version) => expireChanges(deps, version, trimming));
  const judgements = await trim(store.judgements, judging?.published ?? 0, async (judgement) => {
    const isOld = Date.parse(judgement.at) <= cut;
    if (isOld) await store.findings.removePast(judgement);
    return isOld;
  });
  // The time before the first listing names nobody, and tells when aclwatch began to see.
  const gaps = (await store.gaps.of(id)).filter(({ since, until = cut }) => since > 0 && until < cut);
  for (const gap of isDry ? [] : gaps) await store.gaps.remove(id, gap);
  const isKept = ({ at }: { at: string }): boolean => Date.parse(at) >= cut;
  const entries = calendar.entries?.filter((entry) => !isKept(entry)) ?? [];
  if (!isDry && entries.length > 0)
    await store.calendars.amend(id, (current) => withoutOldEntries(current, isKept));
  return versions + judgements + gaps.length + entries.length;
}

/** Removes the search rows of a version's changes, and who made them. Returns false if that is not done. */
async function expireChanges(
  deps: TickDependencies,
  version: Version,
  { cut, offsets }: Trimming,
): Promise<boolean> {
  // The index has offered it, but only its own date is under its hash.
  if (Date.parse(version.observedAt) > cut) return false;
  const { store } = deps;
  const { hash } = version;
  const changes = changesOf(version);
  const actorsOf = await namedIn(deps, version);
  for (let offset = offsets[hash] ?? 0; offset < changes.length; offset += STEP) {
    offsets[hash] = offset;
    if (deps.timeLeft() <= 0) return false;
    await store.searchRows.expire(changes.slice(offset, offset + STEP), actorsOf);
  }
  delete offsets[hash];
  const actors = await store.attributions.getMany(changes.map(({ change }) => attributionIdOf(change)));
  await pMap(actors, ({ id }) => store.attributions.remove({ id }));
  return true;
}
