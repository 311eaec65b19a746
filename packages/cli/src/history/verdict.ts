import { countCalendarsAndGroups } from "#core/groups/group-id";
import type { Breach } from "#core/history/chain";
import type { Source } from "#core/history/source";
import { type Check, verifyHistory } from "#core/history/verify";
import { plural } from "#core/text";
import { Progress } from "../output/progress.ts";

/** The progress is shown after this many links, so that a short check shows none. */
const PROGRESS_STEP = 1000;

export interface Verdict {
  /** The calendars and groups that were checked. */
  ids: Set<string>;
  versions: number;
  judgements: number;
  breaches: Breach[];
  /** Retention's cut if it explains something that is missing, and otherwise zero. */
  cut: number;
}

/** Runs the verifier to its end, and shows its progress. */
export async function verdictOn(source: Source, check: Pick<Check, "checkpoint" | "only">): Promise<Verdict> {
  const verdict: Verdict = { ids: new Set(), versions: 0, judgements: 0, breaches: [], cut: 0 };
  const progress = new Progress(() => `${describeChecked(verdict.versions, verdict.ids)} checked`);
  let unshown = 0;
  for await (const { breaches, links, position } of verifyHistory(source, { ...check, now: Date.now() })) {
    for (const breach of breaches) verdict.breaches.push(breach);
    verdict.cut = position.cut;
    if (position.place.stage !== "chains") continue;
    verdict.ids.add(position.place.id);
    verdict[position.place.chain] += links;
    unshown += links;
    if (unshown < PROGRESS_STEP) continue;
    progress.advance();
    unshown = 0;
  }
  progress.end();
  return verdict;
}

/** Such as "8 versions of 3 calendars and 1 group". */
export function describeChecked(versions: number, ids: Iterable<string>): string {
  return `${plural(versions, "version")} of ${countCalendarsAndGroups([...ids])}`;
}
