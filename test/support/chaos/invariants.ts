// What must hold once the faults have stopped. Each message names its invariant, for the sabotage tests to match.
import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { isGroup } from "#core/groups/group-id";
import { verifyChain } from "#core/history/chain";
import { diffRules } from "#core/history/change";
import { MINUTE, SECOND } from "#core/time";
import { pathOf } from "../api.ts";
import { CEO, rolesOf } from "../factories.ts";
import { checkAlerts, lines } from "./alert-invariants.ts";
import { breachOfIntent, checkPastFindings } from "./past-findings.ts";

const pathFor = (id) => (isGroup(id) ? `/v1/groups/${id.slice(6)}` : pathOf(id));

export async function checkInvariants(story) {
  try {
    checkClaims(story);
    const versions = await checkHistories(story);
    const findings = await checkDerived(story, versions);
    await checkActors(story, versions);
    checkWrites(story);
    await checkAlerts(story, versions, findings);
    await checkRebuild(story);
    await checkPastFindings(story, versions);
  } finally {
    story.thaw();
  }
}

/** Returns every version. */
async function checkHistories({ company, rig: { api, google } }) {
  const followed = (await api.list("/v1/groups"))
    .filter(({ state }) => state !== "stopped")
    .map(({ id }) => id);
  const all = [];
  for (const [calendarId, states] of Object.entries(company.states)) {
    const links = (await api.list(`${pathFor(calendarId)}/chain`)).map((link) => ({
      ...link,
      text: gunzipSync(Buffer.from(link.content, "base64")).toString(),
    }));
    const record = await api.get(pathFor(calendarId));
    const { breaches } = await verifyChain(links, { calendarId, recorded: record.version });
    expect(breaches, "the chain verifies, without gaps").toEqual([]);
    const history = links.map(({ hash, text }) => ({ ...JSON.parse(text), hash }));
    let position = -1;
    for (const [index, { changes, rules, version }] of history.entries()) {
      position = states.findIndex((state, at) => at > position && isDeepStrictEqual(state, rolesOf(rules)));
      expect(position, `version ${version} of ${calendarId} is a state that Google had, in order`).not.toBe(
        -1,
      );
      if (index > 0) expect(changes).toMatchObject(diffRules(history[index - 1].rules, rules));
    }
    all.push(...history);
    // A group that no rule leads to is not followed.
    if (isGroup(calendarId) && !followed.includes(calendarId)) continue;
    expect(record).toMatchObject({ state: "watching", version: links.length, error: null });
    expect(rolesOf(history.at(-1).rules), `the last version of ${calendarId} is Google's`).toEqual(
      states.at(-1),
    );
    if (!isGroup(calendarId)) expect(google.channels.live(calendarId), "one live channel").toHaveLength(1);
  }
  return all;
}

/** Everyone whom a rule lets in at Google now, as rule ids, through groups too. */
function reachedBy(ruleId, states) {
  return isGroup(ruleId)
    ? Object.keys(states[ruleId].at(-1)).flatMap((member) => reachedBy(member, states))
    : [ruleId];
}

/** Returns the open findings. The truth is worked out here from Google's state, without aclwatch's policy. */
async function checkDerived({ company: { calendars, states }, rig: { api } }, versions) {
  const changes = versions.flatMap((version) =>
    isGroup(version.calendarId) ? [] : version.changes.map((change) => ({ ...version, ...change })),
  );
  const change = ["calendarId", "version", "ruleId", "before", "after"];
  expect(lines(await api.list("/v1/changes"), ...change), "the changes agree with the versions").toEqual(
    lines(changes, ...change),
  );

  const rules = calendars.flatMap((calendarId) =>
    Object.entries(states[calendarId].at(-1)).map(([ruleId, role]) => ({
      calendarId,
      ruleId,
      role,
      reached: reachedBy(ruleId, states),
    })),
  );
  const reaching = (pattern) => rules.filter(({ reached }) => reached.some((id) => pattern.test(id)));
  const isStaff = reachedBy("group:staff@example.com", states).some((id) => /ceo@|customer/.test(id));
  const exposures = [
    ...calendars.flatMap((calendarId) =>
      calendarId !== CEO || isStaff ? breachOfIntent(calendarId, states[calendarId].at(-1)) : [],
    ),
    ...new Set([
      ...reaching(/rival|partner|default/),
      ...reaching(/^(domain:|customer)/).filter(({ role }) => role === "writer"),
    ]),
  ];
  const holding = ["calendarId", "ruleId", "role"];
  const [open, accepted] = [
    await api.list("/v1/findings"),
    await api.list("/v1/findings", { state: "accepted" }),
  ];
  expect(lines([...open, ...accepted], ...holding), "the findings agree").toEqual(
    lines(exposures, ...holding),
  );
  expect(
    lines(
      [...open, ...accepted].filter(({ policy }) => policy === "denied"),
      ...holding,
    ),
    "the denied findings agree",
  ).toEqual(lines(reaching(/max@/), ...holding));
  const standing = (await api.list("/v1/acceptances")).filter(({ ended }) => !ended).map(({ id }) => id);
  expect(standing, "accepted findings agree with the acceptances").toEqual(
    expect.arrayContaining(accepted.map(({ acceptance }) => acceptance.id)),
  );
  const access = await api.list("/v1/access", { principal: "eve@rival.example" });
  expect(lines(access, ...holding), "access agrees").toEqual(lines(reaching(/eve@|default/), ...holding));
  const overview = await api.get("/v1/overview");
  const total = (items) => items.reduce((sum, { count }) => sum + count, 0);
  const recent = changes.filter(({ observedAt }) => observedAt >= overview.changes[0].day);
  expect([total(overview.findings), total(overview.changes)], "the overview agrees").toEqual([
    open.length,
    recent.length,
  ]);
  return open;
}

/** Whoever is named, a person or aclwatch, gave that rule that role between the two listings. */
async function checkActors({ company, rig: { api } }, versions) {
  const wrong = [];
  for (const calendarId of new Set(versions.map((version) => version.calendarId)))
    for (const { changes, notBefore, observedAt, version } of await api.list(
      `${pathFor(calendarId)}/versions`,
    ))
      for (const { action, actor, after, ruleId } of changes.filter((each) => each.action || each.actor)) {
        const fits = (edit) =>
          edit.calendarId === calendarId &&
          edit.ruleId === ruleId &&
          edit.role === after &&
          edit.at >= Date.parse(notBefore) - 5 * SECOND &&
          edit.at <= Date.parse(observedAt) + 5 * SECOND &&
          (action ? edit.isOurs : edit.by === actor.email);
        if (!company.edits.some(fits))
          wrong.push(`${action ? "aclwatch" : actor.email}: ${calendarId} ${version} ${ruleId}`);
      }
  expect(wrong, "nobody is named for a change that they did not make").toEqual([]);
}

/** A reply that leaves nothing to do is true of a state that Google had between the request and the reply. */
function checkClaims({ asked, company }) {
  const isMet = ({ calendarId, goal }, state) =>
    company.states[calendarId]
      .flatMap(Object.keys)
      .every((id) => goal(id, state[id] ?? null) === (state[id] ?? null));
  const claims = asked.filter(
    ({ reply }) =>
      reply?.remaining?.length === 0 && reply.protected.length === 0 && !/accepted/.test(reply.warnings),
  );
  const wrong = claims.filter((claim) => !claim.states.some((state) => isMet(claim, state)));
  expect(wrong, "no write reports success while Google differs from its goal").toEqual([]);
}

/** A write either leads to a goal that someone asked for, or takes back the public's sight of details. */
function checkWrites({ asked, company: { edits } }) {
  const showsDetails = (role) => role === "reader" || role === "writer";
  const isWanted = ({ at, calendarId, role, ruleId }, index) => {
    const isSameRule = (other) => other.calendarId === calendarId && other.ruleId === ruleId;
    const last = edits.slice(0, index).findLast(isSameRule);
    const isRevert =
      ruleId === "default" && showsDetails(last?.role) && last.role !== role && role !== "writer";
    const leadsTo = (request) =>
      request.calendarId === calendarId && request.goal(ruleId, "as it is") === role;
    return isRevert || asked.some((request) => leadsTo(request) && request.at <= at);
  };
  const unwanted = edits.filter((edit, index) => edit.isOurs && !isWanted(edit, index));
  expect(unwanted, "no write that no plan or policy asked for").toEqual([]);
}

async function checkRebuild({ rig: { api, siem }, round }) {
  const message = "the derived items equal a rebuild's";
  expect(await api.list("/v1/row-problems"), message).toEqual([]);
  const answers = async () => [
    await api.list("/v1/findings"),
    await api.list("/v1/findings", { state: "accepted" }),
    (await api.get("/v1/overview")).findings,
    siem.requests.length,
  ];
  const before = await answers();
  await api.request("POST", "/v1/rebuild");
  await round(MINUTE);
  expect([await api.get("/v1/rebuild"), await answers()], message).toMatchObject([
    { finished: true, damaged: [] },
    before,
  ]);
}
