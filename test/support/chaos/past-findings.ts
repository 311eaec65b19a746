// What `findings --at` must answer, worked out from the versions without aclwatch's policy.

import { expect } from "vitest";
import { HOUR, iso, MINUTE } from "#core/time";
import { CEO, rolesOf } from "../factories.ts";
import { lines } from "./alert-invariants.ts";
import { invariant } from "./applied.ts";
import { groupOfRule, INTENDED, LEAVER, PARTNER, PARTNER_UNTIL } from "./company.ts";

const HOLDING = ["calendarId", "ruleId", "role"];
const PROBES = 12;

function isExposure({ id, role }, at) {
  if (id === PARTNER) return at >= PARTNER_UNTIL;
  return /rival|default/.test(id) || (id.startsWith("domain:") && role === "writer");
}

/** For a calendar that the intent selects. */
export function breachOfIntent(calendarId, { [INTENDED]: role = "none" }) {
  return role === "reader" ? [] : [{ calendarId, ruleId: INTENDED, role }];
}

const findingsBy = async ({ api }, query) => [
  ...(await api.list("/v1/findings", query)),
  ...(await api.list("/v1/findings", { ...query, state: "accepted" })),
];

export async function checkPastFindings({ company, rig }, versions) {
  const judgements = (
    await Promise.all(company.calendars.map((id) => Array.fromAsync(rig.store.judgements.list(id))))
  ).flat();
  // The findings can be wrong only from one of these times on. Each is tried, and the moment before it.
  const turns = [...versions.map(({ observedAt }) => observedAt), ...judgements.map(({ at }) => at)].sort();
  const chosen = turns.filter((_, index) => index % Math.ceil(turns.length / PROBES) === 0);
  for (const at of [...chosen, PARTNER_UNTIL].flatMap((time) => [iso(Date.parse(time) - 1), time])) {
    const found = await findingsBy(rig, { at });
    for (const calendarId of company.calendars) {
      const version = versions.findLast((each) => each.calendarId === calendarId && each.observedAt <= at);
      const earlier = judgements.filter((each) => each.calendarId === calendarId);
      // A version that a stalled worker commits late counts only from after what had been judged by then.
      if (earlier.some((each) => each.basis.version < version?.version && each.at >= at)) continue;
      // Google's faults can make a calendar look deleted. Its findings return when it is judged again.
      const stop = (await rig.store.gaps.of(calendarId)).findLast(
        ({ cause, since }) => cause === "stopped" && since > 0 && iso(since) <= at,
      );
      const latest = earlier.find((each) => each.at <= at);
      if (stop && !(latest?.basis.watched && latest.at > iso(stop.since))) continue;
      const rules = version?.rules.map((rule) => ({ ...rule, calendarId, ruleId: rule.id })) ?? [];
      // Like a join, the CEO's coming under the intent counts from when the calendar is judged.
      const own = found.filter(
        (finding) =>
          finding.calendarId === calendarId && !(calendarId === CEO && finding.ruleId === INTENDED),
      );
      const breaches =
        version && calendarId !== CEO ? breachOfIntent(calendarId, rolesOf(version.rules)) : [];
      const [direct, throughGroups] = [false, true].map((is) =>
        own.filter(({ ruleId }) => (groupOfRule(ruleId) !== undefined || ruleId.includes(LEAVER)) === is),
      );
      invariant("past findings equal the model's", direct.length, lines(direct, ...HOLDING), at).toEqual(
        lines([...breaches, ...rules.filter((rule) => isExposure(rule, at))], ...HOLDING),
      );
      // A join or a leaving counts from when the calendar is judged, which the faults delay. The check below is exact.
      invariant(
        "past findings of groups and leavers had their rule",
        throughGroups.length,
        lines(rules, ...HOLDING),
        at,
      ).toEqual(expect.arrayContaining(lines(throughGroups, ...HOLDING)));
    }
  }
}

/** The present findings, which equal Google's state, must still be the answer once all have closed. */
export async function checkClosedFindings({ company, rig, round }) {
  const at = iso(rig.now());
  const standing = await findingsBy(rig, {});
  rig.advance(MINUTE);
  if (company.isLeaverAway) company.leaveOrReturn();
  for (const { calendarId, ruleId } of standing)
    if (!ruleId.includes(LEAVER))
      rig.google.share(calendarId, { [ruleId]: ruleId === INTENDED ? "reader" : null });
  for (const after of [7 * HOUR, MINUTE]) await round(after);
  const answers = [await findingsBy(rig, {}), lines(await findingsBy(rig, { at }), ...HOLDING)];
  const joined = standing.flatMap((finding) => finding.outsiders?.map((who) => ({ ...finding, who })) ?? []);
  for (const { who, ...finding } of joined)
    invariant(
      "a past finding is found by each outsider whom it let in",
      1,
      lines(await findingsBy(rig, { at, principal: who }), ...HOLDING),
    ).toEqual(expect.arrayContaining(lines([finding], ...HOLDING)));
  invariant("past findings stay the same once they have closed", standing.length, answers).toEqual([
    [],
    lines(standing, ...HOLDING),
  ]);
}
