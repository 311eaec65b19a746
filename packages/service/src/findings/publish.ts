// Does what follows from a calendar's judgements: rows, alerts and totals. Each part is safe to repeat, and progress
// is saved only after it.
import type { Calendar } from "#core/calendars/record";
import { upgraded } from "#core/calendars/transitions/before-judgements";
import { noLongerNew } from "#core/calendars/transitions/discovery";
import { judgementPublished, tallyPublished } from "#core/calendars/transitions/publishing";
import { contentFingerprint } from "#core/digest";
import type { Version } from "#core/history/version";
import type { Basis } from "#core/judgements/basis";
import type { Judgement } from "#core/judgements/judgement";
import { tallyOf } from "#core/queries/tally";
import { allDone } from "../all-done.ts";
import type { Dependencies } from "../dependencies.ts";
import { type Announcing, announceJudgement } from "./announce.ts";

interface Judged {
  head: Version | undefined;
  last: Judgement | undefined;
  /** The latest basis on which the findings of `last` are right. */
  basis: Basis;
  /** The grantees who are insiders, although their domain is not an internal one. */
  colleagues: Set<string> | undefined;
}

export async function publishJudgements(
  deps: Dependencies,
  calendar: Calendar,
  last: Judgement,
  announcing: Announcing,
): Promise<void> {
  const { store } = deps;
  for (let number = (calendar.judging?.published ?? 0) + 1; number <= last.number; number++) {
    const judgement = number === last.number ? last : await store.judgements.existing(calendar.id, number);
    await allDone([
      announceJudgement(deps, calendar, judgement, announcing),
      store.findings.publish(judgement),
    ]);
  }
}

const isSame = (a: unknown, b: unknown): boolean => contentFingerprint(a) === contentFingerprint(b);

/** Returns undefined if another worker has saved other progress meanwhile. */
export async function saveProgress(
  deps: Dependencies,
  calendar: Calendar,
  { basis, colleagues, head, last }: Judged,
): Promise<Calendar | undefined> {
  const { config, now, self, store } = deps;
  const judging = { published: last?.number ?? 0, basis };
  const rules = (basis.watched && head?.rules) || [];
  const findings = last?.findings.map(({ finding }) => finding) ?? [];
  const isOvertaken = (current: Calendar): boolean =>
    current.published > basis.version ||
    current.watched !== calendar.watched ||
    (!isSame(current.judging, judging) && !isSame(current.judging, calendar.judging));
  const saved = await store.calendars.updateUnless(calendar, isOvertaken, (current) => {
    const counts = tallyOf(current, rules, findings, {
      config,
      self,
      colleagues,
      calendarId: calendar.id,
      now: now(),
    });
    const next = judgementPublished(upgraded(current, head !== undefined, now()), judging, counts);
    return basis.watched ? noLongerNew(next, calendar.found?.at) : next;
  });
  return saved && publishTally(deps, saved);
}

/** The record's revision orders the tallies, so that a stalled worker cannot put an older one back. */
async function publishTally({ store }: Dependencies, calendar: Calendar): Promise<Calendar> {
  const { id, revision, unpublishedTally } = calendar;
  if (!unpublishedTally) return calendar;
  await store.tallies.set(id, revision, unpublishedTally);
  return store.calendars.update(calendar, (current) => tallyPublished(current, revision));
}
