// What people must have been told, once the faults have stopped.

import { expect } from "vitest";
import { narrows } from "#core/calendars/role";
import { iso, MINUTE } from "#core/time";
import { invariant } from "./applied.ts";
import { groupOfRule, LEAVERS_CALENDAR, PROJECT } from "./company.ts";
import { checkMail } from "./mail.ts";
import { checkTopic } from "./topic.ts";

export const lines = (items, ...fields) =>
  items.map((item) => fields.map((field) => item[field]).join(" ")).sort();

export function toldBy({ rig: { siem } }) {
  const received = siem.accepted().map(({ body, headers }) => {
    const { data, timestamp, type } = JSON.parse(body);
    return { ...data, type, timestamp, id: headers["webhook-id"] };
  });
  // An alert may come twice.
  return received.filter(
    ({ id, test }, index) => !test && received.findIndex((other) => other.id === id) === index,
  );
}

export async function checkAlerts(story, versions, findings) {
  const { api } = story.rig;
  const told = toldBy(story);
  checkVersionsTold(told, versions, story.line);
  checkTopic(story, told);
  await checkRefusalsTold(story, told);
  await checkNothingSilent(story, told, versions, findings);
  await checkOpeningsTold(story, told);
  await checkBlindnessTold(story, told);
  invariant("the worst news goes first", story.line.contests, story.line.overtaken).toEqual([]);

  // That a destination is failing is told only to the other one. The alert of a full disk need not be in the log.
  const isForBoth = ({ summary }) =>
    !/reach(ing)? the destination|^TEST|^Nothing can be stored/.test(summary);
  const log = (await api.list("/v1/alerts")).filter(isForBoth);
  checkMail(story, log, versions);
  const [folded, alone] = [true, false].map((isFolded) =>
    log.filter(({ destination, foldedInto }) => destination === "slack" && Boolean(foldedInto) === isFolded),
  );
  const posted = story.slack.accepted().map(({ body }) => body);
  const isPosted = (summary) =>
    posted.some((body) => body.includes(JSON.stringify(summary).slice(1, -1).slice(0, 60)));
  invariant(
    "chat gets every alert, folded or not",
    told.length,
    lines([...folded, ...alone], "type", "calendarId", "state"),
  ).toEqual(
    lines(
      told.filter(isForBoth).map(({ calendarId = "", type }) => ({ type, calendarId, state: "delivered" })),
      "type",
      "calendarId",
      "state",
    ),
  );
  const unposted = [...folded.map(({ foldedInto }) => foldedInto), ...alone].filter(
    ({ summary }) => !isPosted(summary),
  );
  invariant("the message into which an alert was folded has been posted", folded.length, unposted).toEqual(
    [],
  );
}

export function checkVersionsTold(told, versions, { stale }) {
  const changed = told.filter(({ type }) => /(acl|members).changed/.test(type));
  const fields = ["calendarId", "version", "hash"];
  // A deletion has no alert of its own, unless a worker died before it could note that the group is gone.
  const isDeletion = ({ calendarId, hash, rules }) =>
    calendarId === `group:${PROJECT}` && rules.length === 0 && !changed.some((each) => each.hash === hash);
  invariant("every alert has arrived, under one id", changed.length, lines(changed, ...fields)).toEqual(
    lines(
      versions.filter((each) => each.version > 1 && !isDeletion(each)),
      ...fields,
    ),
  );
  for (const [calendarId, own] of Map.groupBy(changed, ({ calendarId }) => calendarId)) {
    const newest = own.toSorted((a, b) => a.version - b.version).at(-1);
    // Only later news of a finding, or of an unwatch, can overtake the newest version's alert.
    const overtakes = (alert) =>
      ["finding.opened", "calendar.unwatched"].includes(alert.type) &&
      alert.calendarId === calendarId &&
      alert.timestamp >= newest.timestamp;
    const isOvertaken = newest.late && told.slice(0, told.indexOf(newest)).some(overtakes);
    // A sender that stalls just before it sends cannot know that it has been overtaken.
    const isCurrent = (alert) =>
      alert === newest ? !alert.late || isOvertaken : !alert.late && !stale.has(alert.id);
    invariant(
      "the last word on a calendar is its newest",
      own.length > 1,
      own.findLast(isCurrent)?.version,
      calendarId,
    ).toBe(newest.version);
  }
}

/** A rename exposes nothing, so a finding that only moves to the new id needs no second alert. */
function wasToldUnderFormerId({ names }, told, calendarId, ruleId) {
  const former = names.slice(0, Math.max(names.indexOf(calendarId), 0));
  const tells = ({ changes, findings = changes }) =>
    findings?.some((item) => item.ruleId === ruleId && item.policy);
  return told.some((alert) => former.includes(alert.calendarId) && tells(alert));
}

/** Guarantee 13. The onboarding has no finding, so each open one needs an alert from since it was last widened or accepted. */
async function checkNothingSilent({ company, extra, rig: { api } }, told, versions, findings) {
  const acceptances = await api.list("/v1/acceptances");
  const isTold = ({ calendarId, ruleId }) => {
    if (wasToldUnderFormerId(company, told, calendarId, ruleId)) return true;
    const widens = (change) =>
      change.ruleId === ruleId && change.after && !narrows(change.before, change.after);
    const own = versions.filter((version) => version.calendarId === calendarId);
    const widened = own.findLast(({ changes }) => changes.some(widens)) ?? own[0];
    const acceptance = acceptances.find((each) => each.calendarId === calendarId && each.ruleId === ruleId);
    // A rule's or a member's alert may be older than the acceptance that the same change ended.
    const reopened = /expired|withdrawn/.test(acceptance?.ended?.cause) ? acceptance.ended.at : "";
    // A wrong clock's dates give no order. `checkOpeningsTold` needs none.
    const since = extra === "clock" ? "" : [widened.observedAt, reopened].sort()[1];
    const names = (alert) => {
      if (alert.type === "group.members.changed")
        return (
          groupOfRule(ruleId) &&
          alert.severity !== "info" &&
          alert.calendars.some((each) => each.calendarId === calendarId)
        );
      // Watching a calendar again is an onboarding. For any other finding, a summary is not enough.
      if (alert.type === "finding.summary")
        return (
          extra === "move" &&
          calendarId === LEAVERS_CALENDAR &&
          alert.findings.some((item) => item.calendarId === calendarId && item.ruleId === ruleId)
        );
      const items = alert.type === "calendar.acl.changed" ? alert.changes : (alert.findings ?? []);
      return alert.calendarId === calendarId && items.some((item) => item.ruleId === ruleId && item.policy);
    };
    // A join is dated by its listing, and judged when it is published, which may be after the rule was added.
    return told.some((alert) => names(alert) && (alert.timestamp >= since || (alert.group && !reopened)));
  };
  invariant(
    "no exposure opens in silence",
    findings.length,
    lines(
      findings.filter((finding) => !isTold(finding)),
      "calendarId",
      "ruleId",
    ),
  ).toEqual([]);
}

/** Guarantee 13 again, also for the findings that have closed since. It does not rely on a judgement's causes. */
async function checkOpeningsTold({ company, rig: { store } }, told) {
  const openings = [];
  for (const calendarId of company.watched)
    for await (const { basis, changes, hidden, number, recordedAt } of store.judgements.list(calendarId)) {
      if (hidden) {
        const isTold = told.some(
          (alert) => alert.type === "calendar.unwatched" && alert.calendarId === calendarId,
        );
        invariant("hiding findings by an unwatch is told", 1, isTold).toBe(true);
      }
      const before = await store.judgements.get(calendarId, number - 1);
      const gaps = await store.gaps.of(calendarId);
      if (
        gaps.some(
          ({ reason, since, until }) =>
            reason === "unwatched" && iso(since) <= recordedAt && iso(until) >= (before?.at ?? ""),
        )
      )
        continue;
      const tells = (ruleId) => (alert) => {
        if (alert.type === "group.members.changed")
          return (
            groupOfRule(ruleId) &&
            alert.severity !== "info" &&
            alert.calendars.some((each) => each.calendarId === calendarId)
          );
        const items =
          alert.type === "finding.opened"
            ? alert.timestamp === recordedAt && alert.findings
            : alert.type === "calendar.acl.changed" && alert.version === basis.version && alert.changes;
        return (
          alert.calendarId === calendarId &&
          items &&
          items.some((item) => item.ruleId === ruleId && item.policy)
        );
      };
      for (const { cause, kind, ruleId } of changes)
        if (kind === "opened")
          openings.push({
            calendarId,
            number,
            ruleId,
            cause,
            isTold: told.some(tells(ruleId)) || wasToldUnderFormerId(company, told, calendarId, ruleId),
          });
    }
  invariant(
    "every opening was told",
    openings.length,
    openings.filter(({ isTold }) => !isTold),
  ).toEqual([]);
}

/** Refusals that have one cause share an alert, which may name another calendar. */
async function checkRefusalsTold({ company, rig: { store } }, told) {
  for (const calendarId of company.calendars)
    for (const { cause, credentials, neverRead, reader, recovered, since } of await store.gaps.of(
      calendarId,
    )) {
      if (cause !== "unreadable" || neverRead || !recovered) continue;
      const own = told.filter((alert) =>
        credentials || reader
          ? alert.since <= iso(since)
          : alert.calendarId === calendarId && alert.since === iso(since),
      );
      invariant(
        "a calendar that Google refused is told of, and so is its return",
        1,
        own.map(({ type }) => type),
      ).toEqual(expect.arrayContaining(["calendar.unreadable", "calendar.recovered"]));
    }
}

/** Guarantee 14. */
async function checkBlindnessTold({ extra, outage, rig: { api } }, told) {
  // A start that a fast clock has dated is put right.
  const fields = extra === "clock" ? ["part"] : ["part", "since"];
  const [begun, ended] = ["degraded", "recovered"].map((state) =>
    told.filter(({ type }) => type === `service.${state}`),
  );
  invariant("the end of each problem is told", begun.length, lines(ended, ...fields)).toEqual(
    lines(begun, ...fields),
  );
  invariant("health is good once the faults have stopped", 1, await api.get("/v1/health")).toMatchObject({
    ok: true,
  });
  if (!outage) return;
  const ofOutage = ended.filter(
    ({ part, timestamp }) => part === "google" && Date.parse(timestamp) > outage.since,
  );
  invariant("blindness is told once, and is no all-clear", 1, [outage.blind, ofOutage.length]).toEqual([
    true,
    1,
  ]);
  const blindTimes = await api.list("/v1/events", {
    type: "service",
    since: iso(outage.since + 20 * MINUTE),
  });
  invariant(
    "an outage of Google is one blind time",
    1,
    blindTimes.filter(({ reason }) => reason === "google"),
  ).toHaveLength(1);
  const ofDisk = [begun, ended].map((alerts) => alerts.filter(({ part }) => part === "storage").length);
  invariant("a full disk is told once, and so is its end", 1, ofDisk).toEqual([1, 1]);
}
