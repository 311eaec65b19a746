// Works out a calendar's findings at one moment, and how and why they differ from the last judgement's.

import { type Acceptance, acceptancePrefix, markAccepted } from "#core/acceptances/acceptance";
import { hidesCalendar } from "#core/calendars/gap";
import type { Calendar, Part } from "#core/calendars/record";
import type { Version } from "#core/history/version";
import type { Basis } from "#core/judgements/basis";
import { latestOf } from "#core/judgements/cause";
import { type Evidence, explain, type Inherited } from "#core/judgements/explain";
import { diffFindings, type Judgement, nextJudgement } from "#core/judgements/judgement";
import { type Circumstances, groupOf } from "#core/policy/circumstances";
import { type Exposure, exposuresIn, type Finding } from "#core/policy/finding";
import { liveSelectors, policyFingerprint } from "#core/policy/fingerprint";
import { allowedUntil } from "#core/policy/judge-severity";
import { ownerOf } from "#core/selectors/selector";
import { endOfDay, firstOf } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { acceptancesOf, reviewAcceptances } from "./acceptances.ts";
import { askAbout, circumstancesOf } from "./circumstances.ts";
import { dateExposures } from "./dates.ts";

export interface Moment {
  version: Version;
  at: number;
  watched: boolean;
  isPresent?: boolean;
}

interface Before {
  basis: Basis;
  last: Judgement | undefined;
  inherited: Inherited | undefined;
}

interface Outcome {
  basis: Basis;
  /** Set if the findings differ from the last judgement's. */
  judgement?: Judgement;
  /** The acceptances that have been taken into account for the first time. */
  newAcceptances: Acceptance[];
  colleagues: Circumstances["colleagues"];
}

export async function judgeMoment(
  deps: Dependencies,
  calendar: Calendar,
  { isPresent, version, watched, ...moment }: Moment,
  { basis: before, inherited, last }: Before,
  correlationId: string,
): Promise<Outcome> {
  // A calendar that is not watched has no findings, because we no longer know its rules.
  const rules = watched ? version.rules : [];
  const present = await circumstancesOf(deps, calendar, rules);
  // Reading may have taken long. The present is when it ended, unless an allowance has run out meanwhile.
  const at = isPresent && watched ? Math.min(present.now, before.validUntil ?? present.now) : moment.at;
  // A version can arrive after a later time has been judged. Going back would revive an allowance that has ended.
  const time = Math.min(Math.max(at, last ? Date.parse(last.at) : 0), present.now);
  const circumstances = { ...present, now: time };
  const scopes = rules.map(({ scope }) => scope);
  await askAbout(deps, scopes, circumstances, calendar.found !== undefined, correlationId);

  const previous = last?.findings.map(({ finding }) => finding) ?? [];
  const changes = new Map(
    before.version < version.version ? version.changes.map((each) => [each.ruleId, each]) : [],
  );
  // A group's summary is today's. If it has changed since a past moment, its rules keep their findings for now.
  const { groups, later } = groupsAt(circumstances, before, isPresent ? Number.POSITIVE_INFINITY : at);
  const isKept = ({ ruleId, scope }: Exposure): boolean =>
    before.watched &&
    groupOf(scope, circumstances) !== undefined &&
    later.has(scope.value ?? "") &&
    !changes.has(ruleId);
  const violations = [
    ...exposuresIn(rules, circumstances).filter((each) => !isKept(each)),
    ...previous.filter(isKept).map(({ acceptance: _, ...finding }) => finding),
  ];
  const acceptances = isPresent
    ? await reviewAcceptances(deps, calendar, version, violations, circumstances)
    : await acceptancesOf(deps, calendar);
  const exposures = markAccepted(violations, acceptances, isPresent ? undefined : { time, now: present.now });
  const marked = new Set([...previous, ...exposures].map(({ acceptance }) => acceptance?.id));
  const newAcceptances = acceptances.filter(
    (each) =>
      each.unjudged && (marked.has(each.id) || (isPresent && watched && each.version <= version.version)),
  );
  const live = liveSelectors(deps.config);
  const basis: Basis = {
    version: version.version,
    watched,
    settings: policyFingerprint(deps.config, deps.self),
    groups,
    ...(live.length > 0 && {
      selected: live.filter((each) => present.place?.includes(each)),
      owner: ownerOf(calendar),
    }),
    validUntil: firstOf([
      allowedUntil(rules, circumstances),
      ...exposures.map(({ acceptance }) => endOfDay(acceptance?.until ?? undefined)),
    ]),
  };

  const known = [...(inherited?.findings ?? []), ...previous];
  const findings = await dateExposures(deps, version, exposures, known, { circumstances, before });
  const differences = diffFindings(previous, findings);
  const judged = { basis, newAcceptances, colleagues: present.colleagues };
  if (differences.length === 0) return judged;

  const evidence: Evidence = {
    before,
    after: basis,
    circumstances,
    changes,
    acceptances: lastAcceptances(last, acceptances),
    found: await foundOf(deps, calendar),
    differences,
  };
  const explained = inherited
    ? await inherited.explain(acceptances, evidence)
    : differences.map((difference) => ({ ...difference, ...explain(difference, evidence) }));
  const { by, reason = "" } = calendar.gap ?? {};
  const hidden = !watched && hidesCalendar({ reason }) ? { reason, by } : undefined;
  // Nothing is known of inherited findings' past, so their judgement is not dated back.
  const outcome = {
    at: inherited ? present.now : at,
    now: deps.now(),
    basis,
    hidden,
    findings,
    differences: explained,
  };
  return { ...judged, judgement: nextJudgement(last, { calendarId: calendar.id, ...outcome }) };
}

/** Returns the basis's `groups` for a time, and the groups whose summary has changed only after it. */
function groupsAt(
  { groups: known }: Circumstances,
  before: Basis,
  time: number,
): { groups: Basis["groups"]; later: Set<string> } {
  const groups: Basis["groups"] = {};
  const later: Set<string> = new Set();
  for (const [address, { causes, isIndirect }] of known ?? []) {
    const latest = latestOf(causes);
    const seen = before.groups[address] ?? 0;
    if (latest > Math.max(time, seen)) later.add(address);
    if (causes || isIndirect) groups[address] = later.has(address) ? seen : latest;
  }
  return { groups, later };
}

/** The findings that stood when the calendar was last judged while watched. */
function lastFindings(last: Judgement | undefined): Finding[] {
  const closed = last?.changes.flatMap(({ cause, ended }) => (cause === "unwatched" && ended) || []) ?? [];
  return [...(last?.findings ?? []), ...closed].map(({ finding }) => finding);
}

/** An acceptance may end while the calendar is not watched. The judgement that closed its finding still names it. */
function lastAcceptances(last: Judgement | undefined, all: Acceptance[]): Evidence["acceptances"] {
  const ids = new Set(lastFindings(last).map(({ acceptance }) => acceptance?.id));
  return new Map(all.filter(({ id }) => ids.has(id)).map((each) => [each.ruleId, each]));
}

/** What was a finding under a renamed calendar's former id is no news, unless it was accepted there. */
async function foundOf(
  { store }: Dependencies,
  { formerIds, found }: Part<"discovery" | "person">,
): Promise<Evidence["found"]> {
  const formerId = found && formerIds?.at(-1);
  const [former, acceptances] = formerId
    ? await Promise.all([
        store.judgements.head(formerId),
        store.acceptances.beside(acceptancePrefix(formerId)),
      ])
    : [];
  const accepted = new Set(acceptances?.flatMap(({ ended, ruleId }) => (ended ? [] : ruleId)));
  const known = new Set(
    lastFindings(former).flatMap(({ role, ruleId }) => (accepted.has(ruleId) ? [] : `${ruleId} ${role}`)),
  );
  return found && { at: found.at, isKnown: ({ role, ruleId }) => known.has(`${ruleId} ${role}`) };
}
