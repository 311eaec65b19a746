// Asks the API about one outsider in every way, and compares each answer with the simulator's truth.
import { HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "../api.ts";
import { EVE } from "../groups.ts";
import { CALENDARS } from "./story.ts";

/** The states that were in force at some time in the period. */
const statesIn = ({ states }, { since, until }) =>
  states.filter(
    ({ at }, index) => at <= until && (states[index + 1]?.at ?? Number.POSITIVE_INFINITY) > since,
  );

/** The rules of the calendar, and the members of each group that they lead to. */
function reachedFrom({ members, rules }, id, seesGroups) {
  const reached = new Set(rules[id]);
  for (const each of seesGroups ? reached : [])
    for (const member of members[each.replace(/^group:/, "")] ?? []) reached.add(member);
  return reached;
}

const canSee = (story, period, id, seesGroups = story.seesGroups) =>
  statesIn(story, period).some((state) => reachedFrom(state, id, seesGroups).has(`user:${EVE}`));

const wasChanged = ({ states }, { since, until }, id) =>
  states.some(
    ({ at, rules }, index) =>
      index > 0 && at >= since && at <= until && `${rules[id]}` !== `${states[index - 1].rules[id]}`,
  );

const named = (items) => (id) => items.some(({ calendarId }) => calendarId === id);
const hasEve = (items) => () => items.some(({ principal, id }) => principal === EVE || id === `user:${EVE}`);

/** Each question says for a calendar whether the answer names it, and whether it should. */
function questionsAbout(at, period, id) {
  const query = { since: iso(period.since), until: iso(period.until) };
  const ofInstant = [
    { path: "/v1/findings", query: {}, says: named },
    { path: "/v1/findings", query: { calendar: id }, says: named, only: id },
    { path: "/v1/access", query: { principal: EVE }, says: named },
    { path: `${pathOf(id)}/people`, query: {}, says: hasEve, only: id },
    {
      path: `${pathOf(id)}/acl`,
      query: {},
      says: hasEve,
      only: id,
      truth: (...given) => canSee(...given, false),
    },
  ];
  const ofPeriod = [
    { path: "/v1/access", query: { principal: EVE }, says: named },
    {
      path: `${pathOf(id)}/access`,
      query: { people: true },
      says: (items) => () =>
        items.some(({ ruleId, principal }) => principal === `user:${EVE}` || ruleId === `user:${EVE}`),
      only: id,
    },
    { path: "/v1/changes", query: {}, says: named, truth: wasChanged },
  ];
  return [
    ...ofInstant.map((each) => ({ ...each, isNow: true })),
    ...ofInstant.map((each) => ({
      ...each,
      query: { ...each.query, at: iso(at) },
      period: { since: at, until: at },
    })),
    ...ofPeriod.map((each) => ({ ...each, query: { ...each.query, ...query }, period })),
  ];
}

/** Whether the unknown is about that calendar, a group that has led to it or all of them, and about that time. */
function covers(story, { kind, since, subject, until }, id, period) {
  const groups = story.states.flatMap((state) => [...reachedFrom(state, id, true)]);
  const isAbout = subject === null || kind === "outage" || subject === id || groups.includes(subject);
  return (
    isAbout && (!since || Date.parse(since) <= period.until) && (!until || Date.parse(until) >= period.since)
  );
}

/** Returns each difference from the truth with the kinds of unknown that cover it, and every unknown that was given. */
export async function askEverything(story) {
  const { dice, rig } = story;
  const now = rig.now();
  const someTime = () => {
    const { at } = dice.pick(story.states);
    const time = (at || (story.settledAt ?? now)) + dice.pick([-3 * HOUR, -5 * MINUTE, 5 * MINUTE, 2 * HOUR]);
    return Math.min(Math.max(time, story.isHealthy ? story.settledAt : 0), now - 2 * MINUTE);
  };
  const [since, until] = [someTime(), someTime()].sort((a, b) => a - b);
  const differences = [];
  const given = [];
  for (const question of questionsAbout(someTime(), { since, until }, dice.pick(CALENDARS))) {
    const {
      isNow,
      only,
      path,
      period = { since: now, until: rig.now() + MINUTE },
      query,
      says,
      truth = canSee,
    } = question;
    const name = `${path}?${new URLSearchParams(query)}`;
    const { body, status } = await rig.api.request("GET", name);
    // An answer that is refused, as for a calendar that has no version yet, claims nothing.
    if (status === 404 && !story.isHealthy) continue;
    if (status !== 200) throw new Error(`${name} answered ${status}: ${body.detail}`);
    given.push(...body.unknowns.map(({ kind }) => ({ name, kind, isNow })));
    // A calendar that someone has unwatched is outside an answer about all of them.
    for (const id of only ? [only] : CALENDARS.filter((each) => !story.leftOut.has(each))) {
      const isNamed = says(body.items ?? body.rules)(id);
      if (isNamed === truth(story, period, id)) continue;
      const kinds = body.unknowns.filter((each) => covers(story, each, id, period)).map(({ kind }) => kind);
      differences.push({ name, id, isNamed, kinds: [...new Set(kinds)], warnings: body.warnings });
    }
  }
  return { differences, given };
}
