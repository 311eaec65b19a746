// What must hold once the faults have stopped. Each message names its invariant, for the sabotage tests to match.

import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { dayIdOf } from "#core/activity/days";
import { digestOf } from "#core/checkpoints/checkpoint";
import { isGroup } from "#core/groups/group-id";
import { ChainCheck, headsOfChain } from "#core/history/chain";
import { diffRules } from "#core/history/change";
import { apartFromCut } from "#core/retention/evidence";
import { iso, MINUTE } from "#core/time";
import { connect } from "#functions/runtime/wiring";
import { claimsOf } from "#service/directory/actors";
import { measure } from "#service/health/measures";
import { CEO, rolesOf } from "../factories.ts";
import { itemsPutBy } from "../seam.ts";
import { checkActors, pathFor } from "./actors.ts";
import { checkAlerts, checkVersionsTold, lines, toldBy } from "./alert-invariants.ts";
import { invariant } from "./applied.ts";
import { checkMove, checkStormArchive } from "./archives.ts";
import { CONFIG, groupOfRule, INTENDED, PROJECT } from "./company.ts";
import { checkPast } from "./past.ts";
import { breachOfIntent, checkClosedFindings, checkPastFindings } from "./past-findings.ts";
import { stormWithRetention } from "./retention.ts";
import { checkClaims, checkWrites } from "./writes.ts";

export async function checkInvariants(story) {
  try {
    checkClaims(story);
    checkUnwatched(story);
    const versions = await checkHistories(story);
    const findings = await checkDerived(story, versions);
    await checkActors(story, versions);
    checkWrites(story);
    await checkAlerts(story, versions, findings);
    await story.office.check();
    await checkEvidence(story, versions);
    await checkPolicy(story, findings);
    await checkRebuild(story);
    await checkStormArchive(story);
    // What a wrong clock has dated keeps its date.
    if (story.extra !== "clock")
      await checkPastFindings(story, versions).then(() => checkPast(story, versions));
    if (story.extra === "retention") await checkAfterCut(story, versions);
    if (story.extra === "retention" || story.extra === "move") await checkMove(story);
    if (story.extra !== "clock") await checkClosedFindings(story);
  } finally {
    story.thaw();
  }
}

async function checkAfterCut(story, earlier) {
  const cut = await stormWithRetention(story, earlier);
  const kept = await checkHistories(story, cut);
  checkClaims(story);
  checkWrites(story);
  await checkDerived(story, kept, cut);
  checkVersionsTold(
    toldBy(story),
    [...earlier, ...kept.filter(({ hash }) => !earlier.some((each) => each.hash === hash))],
    story.line,
  );
  await checkEvidence(story, kept, cut);
  await checkRebuild(story);
}

/** Returns every version that is kept. */
async function checkHistories({ company, extra, rig: { api, google, store } }, cut = iso(0)) {
  const followed = (await api.list("/v1/groups"))
    .filter(({ state }) => state !== "stopped")
    .map(({ id }) => id);
  const all = [];
  for (const [calendarId, states] of Object.entries(company.states)) {
    const links = (await api.list(`${pathFor(calendarId)}/chain`)).map((link) => ({
      ...link,
      text: gunzipSync(Buffer.from(link.content, "base64")).toString(),
    }));
    const isFormer = company.names.slice(0, -1).includes(calendarId);
    // An address that was given up again before aclwatch looked has no history.
    if (isFormer && links.length === 0) continue;
    const record = await api.get(pathFor(calendarId));
    const check = new ChainCheck({ calendarId, chain: "versions", recorded: record.version });
    for (const link of links) check.add(link);
    check.end();
    invariant(
      "the chain verifies, without gaps",
      links.length,
      apartFromCut(check.suspicions, Date.parse(cut)),
    ).toEqual([]);
    const history = links.map(({ hash, text }) => ({ ...JSON.parse(text), hash }));
    let position = -1;
    for (const [index, { changes, rules, version }] of history.entries()) {
      position = states.findIndex((state, at) => at > position && isDeepStrictEqual(state, rolesOf(rules)));
      invariant(
        "each version is a state that Google had, in order",
        1,
        position,
        `${calendarId} ${version}`,
      ).not.toBe(-1);
      if (index > 0) expect(changes).toMatchObject(diffRules(history[index - 1].rules, rules));
    }
    all.push(...history);
    if (isFormer) {
      const channels = google.channels
        .live(calendarId)
        .filter(({ token }) => token.includes(Buffer.from(calendarId).toString("base64url")));
      invariant("a renamed calendar goes on under its new id alone", 1, [record, channels]).toMatchObject([
        { state: "stopped", reason: "renamed" },
        [],
      ]);
      continue;
    }
    // A group that no rule leads to is not followed.
    if (isGroup(calendarId) && !followed.includes(calendarId)) continue;
    if (calendarId === `group:${PROJECT}` && company.isProjectDeleted) {
      invariant("a deleted group has no members", history.length > 1, [
        record,
        history.at(-1)?.rules ?? [],
      ]).toMatchObject([{ state: "unreadable", reason: "notFound" }, []]);
      continue;
    }
    expect(record).toMatchObject({ state: "watching", version: links.at(-1).version, error: null });
    invariant(
      "the last version is Google's state",
      history.length > 1,
      rolesOf(history.at(-1).rules),
      calendarId,
    ).toEqual(states.at(-1));
    if (company.calendars.includes(calendarId))
      invariant(
        "no calendar that Google has is ever taken for gone",
        1,
        (await store.gaps.of(calendarId)).filter(({ reason }) => reason === "gone"),
        calendarId,
      ).toEqual([]);
    if (!isGroup(calendarId))
      invariant(
        "each calendar has one live channel",
        1,
        // A fast clock takes a channel for expired, and so does not stop it.
        google.channels.live(calendarId).slice(0, extra === "clock" ? 1 : undefined),
        calendarId,
      ).toHaveLength(1);
  }
  return all;
}

/** Everyone whom a rule lets in at Google now, as rule ids, through groups too. */
function reachedBy(ruleId, states) {
  const group = groupOfRule(ruleId);
  return group ? Object.keys(states[group].at(-1)).flatMap((member) => reachedBy(member, states)) : [ruleId];
}

/** Returns the open findings. The truth is worked out here from Google's state, without aclwatch's policy. */
async function checkDerived({ company, extra, rig }, versions, cut = "") {
  const { api } = rig;
  const { calendars, isLeaverAway, states, watched } = company;
  const changes = versions.flatMap((version) =>
    isGroup(version.calendarId) || version.observedAt < cut
      ? []
      : version.changes.map((change) => ({ ...version, ...change })),
  );
  const change = ["calendarId", "version", "ruleId", "before", "after"];
  const { true: listed = [], false: early = [] } = Object.groupBy(
    await api.list("/v1/changes"),
    ({ version }) => version > 0,
  );
  invariant("the changes agree with the versions", changes.length, lines(listed, ...change)).toEqual(
    lines(changes, ...change),
  );
  invariant(
    "the changes have each share from before a first listing",
    early.length,
    lines(early, "calendarId", "ruleId", "after"),
  ).toEqual(
    lines(await api.list("/v1/events", { type: "calendar.shared" }), "calendarId", "ruleId", "after"),
  );

  const rules = watched.flatMap((calendarId) =>
    Object.entries(states[calendarId].at(-1)).map(([ruleId, role]) => ({
      calendarId,
      ruleId,
      role,
      reached: reachedBy(ruleId, states),
    })),
  );
  const reaching = (pattern) => rules.filter(({ reached }) => reached.some((id) => pattern.test(id)));
  const isStaff = reachedBy("group:staff@example.com", states).some((id) => /ceo@|customer/.test(id));
  const stale = [
    ...(isLeaverAway ? reaching(/user:lee@example/) : []),
    ...rules.filter(({ ruleId }) => company.isProjectDeleted && ruleId === `group:${PROJECT}`),
  ];
  const exposures = [
    ...calendars.flatMap((calendarId) =>
      calendarId !== CEO || isStaff ? breachOfIntent(calendarId, states[calendarId].at(-1)) : [],
    ),
    ...new Set([
      ...reaching(/rival|partner|default/),
      ...stale,
      ...reaching(/^(domain:|customer)/).filter(({ role }) => role === "writer"),
    ]),
  ];
  const holding = ["calendarId", "ruleId", "role"];
  const open = await api.list("/v1/findings");
  const accepted = await api.list("/v1/findings", { state: "accepted" });
  invariant(
    "the findings agree with Google",
    exposures.length,
    lines([...open, ...accepted], ...holding),
  ).toEqual(lines(exposures, ...holding));
  const by = (pattern) =>
    lines(
      [...open, ...accepted].filter(({ policy }) => pattern.test(policy)),
      ...holding,
    );
  const denied = reaching(/max@/);
  invariant("the denied findings agree", denied.length, by(/denied/)).toEqual(lines(denied, ...holding));
  invariant("a leaver's findings agree", stale.length, by(/stale|suspended/)).toEqual(
    lines(stale, ...holding),
  );
  // An acceptance stands until its rule is widened or removed, also while that rule is no finding.
  const isFinding = ({ calendarId, ruleId }) =>
    exposures.some((each) => each.calendarId === calendarId && each.ruleId === ruleId);
  const standing = (await api.list("/v1/acceptances")).filter((each) => !each.ended && isFinding(each));
  invariant(
    "the accepted findings agree with the acceptances",
    standing.length,
    lines(
      accepted.map(({ acceptance }) => acceptance),
      "id",
    ),
  ).toEqual(lines(standing, "id"));
  const access = await api.list("/v1/access", { principal: "eve@rival.example" });
  const hers = reaching(/eve@|default/);
  invariant("access agrees with Google", hers.length, lines(access, ...holding)).toEqual(
    lines(hers, ...holding),
  );
  const overview = await api.get("/v1/overview");
  const total = (items) => items.reduce((sum, { count }) => sum + count, 0);
  const recent = changes.filter(({ observedAt }) => observedAt >= overview.changes[0].day);
  invariant("the overview's findings agree", open.length, total(overview.findings)).toBe(open.length);
  const measures = await measure(connect({ ...rig, settings: rig.settings() }));
  const measured = Object.values(measures.find(({ name }) => name === "open_findings").value.values);
  invariant(
    "the metrics' findings agree",
    open.length,
    measured.reduce((a, b) => a + b),
  ).toBe(open.length);
  if (extra !== "clock")
    invariant("the overview's changes agree", recent.length, total(overview.changes)).toBe(recent.length);
  return open;
}

/** Every checkpoint, and the report, vouch for the history that the storm has left. */
async function checkEvidence({ extra, rig: { api, calls, now, store }, selftests }, versions, cut = iso(0)) {
  const hashes = new Map(versions.map(({ calendarId, hash, version }) => [`${calendarId} ${version}`, hash]));
  for (const { digest } of await api.list("/v1/checkpoints")) {
    const heads = await api.list(`/v1/checkpoints/${digest}/heads`);
    const own = [...headsOfChain(heads, "versions").values()].filter(
      ({ calendarId, version }) => cut === iso(0) || hashes.has(`${calendarId} ${version}`),
    );
    const others = own.filter(
      ({ calendarId, hash, version }) => hashes.get(`${calendarId} ${version}`) !== hash,
    );
    invariant("each checkpoint has its digest, and versions that are still the same", own.length, [
      digestOf(heads),
      others,
    ]).toEqual([digest, []]);
  }
  const report = await api.list("/v1/report", { since: "2027-03-01", until: iso(now()) });
  const dated = versions.flatMap(({ calendarId, changes, observedAt, version }) =>
    changes.map((change) => ({ ...change, calendarId, observedAt, version })),
  );
  // A change that a fast clock has dated in the future belongs in the period if the audit log has told of it.
  const claims = await claimsOf({ store }, dated);
  const serious = dated.filter(
    ({ observedAt, severity }, index) =>
      observedAt >= cut && (observedAt <= iso(now()) || claims[index]) && /high|critical/.test(severity),
  );
  const fields = ["calendarId", "observedAt", "ruleId", "after"];
  const lateDays = daysWrittenLate(calls);
  // A fast clock takes a day for finished although its last entries are not in the index yet.
  const isMisdated = (id) => lateDays.has(id) || (extra === "clock" && id.startsWith("activity:"));
  invariant("the report has each serious change, and finds no tampering", serious.length, [
    lines(
      report.filter(({ stood, type }) => type === "change" && stood),
      ...fields,
    ),
    report.flatMap(({ breaches = [] }) => breaches).filter(({ calendarId }) => !isMisdated(calendarId)),
  ]).toEqual([lines(serious, ...fields), []]);
  for (const id of cut === iso(0) && extra !== "clock" ? selftests : [])
    invariant("a selftest comes to an end", 1, await api.get(`/v1/selftests/${id}`)).toMatchObject({
      finished: true,
    });
}

/**
 * The days whose activity was written to after a checkpoint had read it, as the clock had jumped during a request or was
 * set back. Nothing can tell that from tampering.
 */
function daysWrittenLate(calls) {
  const days = new Set();
  let readUntil = "";
  for (const { action, input } of calls) {
    const { partition, to } = action === "query" ? input.query : {};
    if (partition?.startsWith("ACTIVITYS") && to?.endsWith("T00:00:00.000Z") && to > readUntil)
      readUntil = to;
    if (action === "put" && input.item.pk.startsWith("ACTIVITY#") && input.item.listSort < readUntil)
      days.add(dayIdOf(input.item));
  }
  return days;
}

/** Answers warn of a gap, so without one they would take the last version for the present state. */
function checkUnwatched({ rig: { calls } }) {
  const unwatched = itemsPutBy(calls).filter(
    ({ pk, watched }) => pk.startsWith("CALENDAR#") && watched === false,
  );
  invariant(
    "a calendar that is not watched always has its gap",
    unwatched.length,
    unwatched.filter(({ gap }) => gap?.cause !== "stopped"),
  ).toEqual([]);
}

/** A check of the running policy finds no difference, and one without the deny list finds just the denied. */
async function checkPolicy({ rig: { api } }, findings) {
  const differences = async (policy) =>
    (
      await api.request("POST", "/v1/policy/check", {
        body: { config: JSON.stringify({ policy }), limit: 1000 },
      })
    ).body.items;
  const differing = (await api.list("/v1/policy/calendars")).filter(
    ({ intents }) => intents[0]?.agrees === false,
  );
  const missing = findings.filter(({ ruleId }) => ruleId === INTENDED);
  invariant(
    "a calendar that lacks the intent's rule does not agree",
    missing.length,
    lines(differing, "calendarId"),
  ).toEqual(expect.arrayContaining(lines(missing, "calendarId")));
  const denied = lines(
    findings.filter(({ policy }) => policy === "denied"),
    "calendarId",
    "ruleId",
  );
  const same = await differences(CONFIG.policy);
  const laxer = await differences({ deny: [] });
  invariant("a check of a config agrees with the findings", denied.length, [
    same,
    lines(laxer, "calendarId", "ruleId"),
  ]).toEqual([[], expect.arrayContaining(denied)]);
}

async function checkRebuild({ rig: { api, siem }, round }) {
  const rows = (await api.list("/v1/changes")).length;
  invariant("the search rows agree with the versions", rows, await api.list("/v1/row-problems")).toEqual([]);
  const answers = async () => [
    await api.list("/v1/findings"),
    await api.list("/v1/findings", { state: "accepted" }),
    (await api.get("/v1/overview")).findings,
    await api.list("/v1/access", { principal: "*@rival.example" }),
    siem.requests.length,
  ];
  const before = await answers();
  await api.request("POST", "/v1/rebuild");
  await round(MINUTE);
  invariant("the derived items equal a rebuild's", before[0].length, [
    await api.get("/v1/rebuild"),
    await answers(),
  ]).toMatchObject([{ finished: true, damaged: [] }, before]);
}
