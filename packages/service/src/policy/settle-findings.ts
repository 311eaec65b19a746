import { randomUUID } from "node:crypto";
import pMap from "p-map";
import type { Calendar } from "#core/calendars/calendar";
import { fingerprint } from "#core/digest";
import type { Version } from "#core/history/version";
import { type Exposure, exposuresIn, type Finding } from "#core/policy/finding";
import { allowedUntil } from "#core/policy/judge-severity";
import { tallyOf } from "#core/queries/tally";
import { endOfDay, firstOf } from "#core/time";
import { markAccepted, noteTold, reviewAcceptances } from "../acceptances/review.ts";
import { announceFindings, newsOf } from "../alerts/announce-findings.ts";
import type { Dependencies } from "../dependencies.ts";
import { askAbout, circumstancesOf } from "./circumstances.ts";

/**
 * Updates the calendar's findings and overview figures to match `head`, its latest version, under today's
 * policy. It runs at every check, so they follow a new policy or an expired allowance, and it costs nothing if
 * they are unchanged. Returns the calendar, or undefined if another worker has recorded a later version or
 * wrote them meanwhile: the two sets of writes may have mixed, so the caller must try again.
 */
export async function settleFindings(
  deps: Dependencies,
  calendar: Calendar,
  head: Version | undefined,
  correlationId: string,
): Promise<Calendar | undefined> {
  const { store } = deps;
  if (Math.max(calendar.version, calendar.published) > (head?.version ?? 0)) return undefined;
  // A calendar that is not watched has no findings, because we no longer know its rules.
  const rules = (calendar.watched && head?.rules) || [];
  const circumstances = await circumstancesOf(deps, calendar, rules);
  await askAbout(
    deps,
    rules.map(({ scope }) => scope),
    circumstances,
    calendar.found !== undefined,
    correlationId,
  );
  const violations = exposuresIn(rules, circumstances);
  const acceptances = await reviewAcceptances(deps, calendar, head, violations, circumstances);
  const exposures = markAccepted(violations, acceptances);
  const tally = tallyOf(calendar, rules, exposures, circumstances);
  // Each decision changes the fingerprint, even one that undoes the last, so that a race between them is noticed.
  const decisions = acceptances.map(({ ended, id }) => [id, ended?.cause]);
  const marks = { findings: fingerprint(head?.version, exposures, ...decisions), tally: fingerprint(tally) };
  // An ending while the calendar is not watched is told once it is watched again.
  const tellable = calendar.watched ? acceptances : [];
  const news = newsOf(calendar, tellable, circumstances.now);
  const until = firstOf([
    allowedUntil(rules, circumstances),
    ...exposures.map(({ acceptance }) => endOfDay(acceptance?.until ?? undefined)),
  ]);
  const isUpToDate = marks.findings === calendar.findings && news.length === 0;
  if (isUpToDate && marks.tally === calendar.tally && until === calendar.allowedUntil) return calendar;

  const findings = head && !isUpToDate ? await saveFindings(deps, head, exposures) : [];
  // The alert is raised before the news is cleared, so that a crash cannot lose it.
  for (const each of news)
    await announceFindings(deps, calendar, each, findings, circumstances, correlationId);
  const tallied =
    marks.tally === calendar.tally ? 0 : await store.tallies.set(calendar.id, calendar.revision, tally);
  const saved = await store.calendars.update(calendar, (current) => {
    // A worker with a later record has kept our tally out, though ours may be of a group's later members.
    const isOutrun = calendar.revision < tallied && tallied <= current.revision;
    const undisturbed =
      !isOutrun &&
      current.findings === calendar.findings &&
      current.tally === calendar.tally &&
      current.published <= (head?.version ?? 0);
    if (!undisturbed) return unsettled(current);
    const found = !calendar.gap && current.found?.at === calendar.found?.at ? undefined : current.found;
    const owed = fingerprint(current.owed) === fingerprint(calendar.owed) ? undefined : current.owed;
    const recheckAt = Math.min(current.recheckAt, until ?? current.recheckAt);
    return { ...current, ...marks, found, owed, allowedUntil: until, recheckAt };
  });
  if (saved.findings !== marks.findings) return undefined;
  // This comes after the save, which does not succeed if we judged the endings by rules that are out of date.
  await noteTold(deps, tellable);
  return saved;
}

/** Gives the calendar fingerprints that match nothing, so that its findings and its tally are written again. */
export function unsettled(calendar: Calendar): Calendar {
  return { ...calendar, findings: randomUUID(), tally: randomUUID() };
}

async function saveFindings(deps: Dependencies, head: Version, exposures: Exposure[]): Promise<Finding[]> {
  const stored = new Map(
    (await deps.store.findings.ofCalendar(head.calendarId)).map((finding) => [finding.ruleId, finding]),
  );
  const dated = await dateExposures(deps, head, exposures, stored);
  const opened = dated.filter((finding) => fingerprint(finding) !== fingerprint(stored.get(finding.ruleId)));
  for (const { ruleId } of exposures) stored.delete(ruleId);
  await deps.store.findings.save(opened, [...stored.values()]);
  return dated;
}

function dateExposures(
  { store }: Dependencies,
  head: Version,
  exposures: Exposure[],
  stored: Map<string, Finding>,
): Promise<Finding[]> {
  const changed = new Set(head.changes.map(({ ruleId }) => ruleId));
  const sinceOf = async (exposure: Exposure): Promise<string> => {
    if (head.version === 1 || changed.has(exposure.ruleId)) return head.observedAt;
    const known = stored.get(exposure.ruleId);
    if (known?.role === exposure.role) return known.since;
    return (await store.changes.last(exposure, Date.parse(head.observedAt)))?.observedAt ?? head.observedAt;
  };
  return pMap(exposures, async (exposure) => ({ ...exposure, since: await sinceOf(exposure) }), {
    concurrency: 10,
  });
}
