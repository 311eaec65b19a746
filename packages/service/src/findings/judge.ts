// Brings a calendar's judgements up to the present, and publishes them.
import { latestVersionOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { DamageError } from "#core/errors";
import type { Version } from "#core/history/version";
import { type Basis, NOTHING_JUDGED } from "#core/judgements/basis";
import type { Judgement } from "#core/judgements/judgement";
import type { Dependencies } from "../dependencies.ts";
import { inheritedBy, removeOldFindings } from "../old-data/first-judgement.ts";
import { readRebuild } from "../unknowns/rebuild.ts";
import { noteJudged } from "./acceptances.ts";
import { judgeMoment, type Moment } from "./moment.ts";
import { publishJudgements, saveProgress } from "./publish.ts";

/**
 * Judges each version up to `head`, each end of an allowance or acceptance in between, and then the present. It runs
 * at every check, and writes nothing if nothing has changed. Returns undefined if another worker has interfered, so
 * that the caller must load the calendar and try again.
 */
export async function judgeCalendar(
  deps: Dependencies,
  calendar: Calendar,
  head: Version | undefined,
  correlationId: string,
): Promise<Calendar | undefined> {
  // Until an archive is loaded whole, the groups and accounts that its calendars name may be missing.
  if (head && calendar.layout === undefined && (await readRebuild(deps)).loading) return calendar;
  let last = await deps.store.judgements.head(calendar.id);
  const inherited = await inheritedBy(deps, calendar, head);
  let basis = latestBasis(calendar, last) ?? inherited?.basis ?? NOTHING_JUDGED;
  if (Math.max(latestVersionOf(calendar), basis.version) > (head?.version ?? 0)) return undefined;
  let colleagues: Set<string> | undefined;
  while (head) {
    const moment = await nextMoment(deps, calendar, head, basis);
    const before = { basis, last, inherited: last ? undefined : inherited };
    const judged = await judgeMoment(deps, calendar, moment, before, correlationId);
    if (judged.judgement && !(await commit(deps, calendar, judged.judgement))) return undefined;
    await noteJudged(deps, judged.newAcceptances);
    basis = judged.basis;
    colleagues = judged.colleagues;
    last = judged.judgement ?? last;
    // After a commit, look once more. Another worker may have seen newer inputs, and found nothing to commit.
    if (moment.isPresent && !judged.judgement && judged.newAcceptances.length === 0) break;
  }
  // Owners are not mailed about findings that an earlier release already had.
  if (last) await publishJudgements(deps, calendar, last, { tellsOwner: !inherited, correlationId });
  await removeOldFindings(deps, calendar, head);
  return saveProgress(deps, calendar, { basis, colleagues, head, last });
}

function latestBasis(calendar: Calendar, last: Judgement | undefined): Basis | undefined {
  const { judging } = calendar;
  if (judging && judging.published > (last?.number ?? 0))
    throw new DamageError(
      `Judgement ${judging.published} is gone from the table. Restore the table from a backup.`,
    );
  return judging?.published === (last?.number ?? 0) ? judging.basis : last?.basis;
}

async function nextMoment(
  deps: Dependencies,
  calendar: Calendar,
  head: Version,
  basis: Basis,
): Promise<Moment> {
  const { gap, watched } = calendar;
  const present = Math.min(deps.now(), (!watched && gap?.since) || Number.POSITIVE_INFINITY);
  const next = basis.version < head.version ? await versionAt(deps, head, basis.version + 1) : undefined;
  const nextAt = next ? Date.parse(next.observedAt) : present;
  const { validUntil = Number.POSITIVE_INFINITY } = basis;
  if (validUntil <= Math.min(nextAt, present))
    return { version: await versionAt(deps, head, basis.version), at: validUntil, watched: true };
  if (next) return { version: next, at: nextAt, watched: watched || basis.watched };
  return { version: head, at: present, watched, isPresent: true };
}

async function versionAt({ store }: Dependencies, head: Version, number: number): Promise<Version> {
  return number === head.version ? head : store.versions.existing(head.calendarId, number);
}

async function commit({ store }: Dependencies, calendar: Calendar, judgement: Judgement): Promise<boolean> {
  // The record was read before the last judgement, which may have been made from a newer one.
  const isCurrent = (await store.calendars.get(calendar.id))?.revision === calendar.revision;
  return isCurrent && store.judgements.commit(judgement);
}
