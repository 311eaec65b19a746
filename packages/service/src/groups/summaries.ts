// Keeps each group's summary of the outsiders within it, so that judging a rule takes one read.

import type { Calendar } from "#core/calendars/record";
import { type Summarized, summarized, summaryJudged } from "#core/calendars/transitions/group";
import { fingerprint } from "#core/digest";
import { addressOf, groupId } from "#core/groups/group-id";
import { summarize, summaryFingerprint } from "#core/groups/summarize";
import { policyFingerprint } from "#core/policy/fingerprint";
import type { Dependencies } from "../dependencies.ts";
import { spellingsOf } from "../directory/group-names.ts";
import { judgeAgain } from "../directory/judge-again.ts";
import { outsidersWithin, withGroupsAbove } from "../directory/nesting.ts";
import { isStaleGroup } from "../findings/circumstances.ts";

const MAX_RACES = 10;

/** Brings the group's summary up to date. If it has changed, the calendars that name the group are judged again. */
export async function refreshSummary(
  deps: Dependencies,
  address: string,
  correlationId: string,
): Promise<Calendar | undefined> {
  const { config, store } = deps;
  for (let race = 0; race < MAX_RACES; race++) {
    // If another worker saves the record after this read, it may have seen newer members, so we start over.
    const known = await store.calendars.get(groupId(address));
    if (!known?.watched) return known;
    const fresh = await summarizeGroup(deps, address);
    const saved = await store.calendars.updateUnless(
      known,
      (current) => current !== known,
      (current) => summarized(current, fresh),
    );
    if (!saved) continue;

    const isGone = isStaleGroup(saved, config);
    if (summaryFingerprint(saved.summary, isGone) === (saved.judged ?? summaryFingerprint({}))) return saved;
    await judgeAgain(deps, await spellingsOf(deps, [address]), correlationId);
    return store.calendars.update(saved, (current) => summaryJudged(current, saved.summary, isGone));
  }
  throw new Error(`The summary of ${address} was changed ${MAX_RACES} times while it was being made`);
}

async function summarizeGroup(deps: Dependencies, address: string): Promise<Summarized> {
  const { config, self } = deps;
  const { colleagues, denied, hasNewGroup, isFirstRead, within } = await outsidersWithin(deps, address);
  const now = deps.now();
  const { allowedUntil, summary } = summarize(within, { config, self, calendarId: groupId(address), now });
  return {
    summary: { ...summary, ...denied },
    settings: policyFingerprint(config, self),
    colleagues: colleagues.size > 0 ? fingerprint([...colleagues].sort()) : undefined,
    allowedUntil,
    hasNewGroup,
    isFirstRead,
    now,
  };
}

/** The same for the group and for every group that it is in. */
export async function refreshSummariesAbove(
  deps: Dependencies,
  id: string,
  correlationId: string,
): Promise<void> {
  for (const address of await withGroupsAbove(deps, addressOf(id)))
    await refreshSummary(deps, address, correlationId);
}
