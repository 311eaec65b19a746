import { dayOf } from "#core/queries/tally";
import { DAY, HOUR, MINUTE } from "#core/time";
import { pathOf } from "../api.ts";
import { rolesOf } from "../factories.ts";
import { startRig } from "../rig.ts";
import { receiver } from "../servers.ts";
import { CONFIG, Company, INTENDED } from "./company.ts";
import { diceOf } from "./dice.ts";
import { injectFaults } from "./faults.ts";
import { withLaggingIndexes } from "./lagging-indexes.ts";
import { postOffice } from "./mail.ts";
import { Platform } from "./platform.ts";
import { freezeWorld, inTurn } from "./scheduler.ts";
import { watchTheLine } from "./worst-first.ts";

const MOVES = 100;
const SIDE_BY_SIDE = 3;

/** Plays one seed's moves and faults on the real handlers, and then lets the work finish without faults. */
export async function storm(seed, sabotage) {
  const dice = diceOf(seed);
  const weather = { isStormy: false, isOutage: false };
  const lag = () => (weather.isStormy ? dice.pick([0, 20, 200, 1000, 30_000]) : 0);
  const around = {
    table: (table, now) => withLaggingIndexes(table, now, lag),
    call: inTurn,
  };
  const post = postOffice();
  const [rig, slack] = [
    await startRig({ settle: false, around, mailer: post.mailer }),
    await receiver("slack", "slack"),
  ];
  const thaw = freezeWorld(seed);
  rig.deploy({
    ...CONFIG,
    mail: post.settings,
    alerts: [rig.siem.destination, slack.destination, post.destination],
  });
  const [company, platform] = [new Company(rig.google, dice, rig.now), new Platform(rig, dice, weather)];
  weather.onTear = (id) => id in company.states && company.edit(id);
  injectFaults(rig, dice, weather, sabotage);
  const line = watchTheLine(rig, platform);
  /** What the API was asked to write, what it said of that, and what an outage showed. */
  const story = { rig, slack, post, company, line, asked: [], outage: undefined };

  const finish = () => platform.runWhile(() => true);
  const work = async (name) => platform.work(name, name === "alert" && (await line.look()));
  /** A tick, and all the work that follows from it. */
  const round = async (after) => {
    await platform.tick(after);
    do await finish();
    while ((await work("sync")) || (await work("recheck")) || (await work("alert")));
  };
  const anyFinding = async (state) => {
    const findings = await Array.fromAsync(rig.store.findings.list({ state, minSeverity: "info" }));
    return dice.pick(findings)?.finding;
  };
  /** `goal` gives the role that a rule is to have, from its id and its role now. */
  const write = (calendarId, kind, body, goal) => {
    const states = () => company.states[calendarId];
    const [request, first] = [{ calendarId, goal, at: rig.now() }, states().length - 1];
    story.asked.push(request);
    const onEnd = (result) =>
      result?.statusCode === 200 &&
      Object.assign(request, { reply: JSON.parse(result.body), states: states().slice(first) });
    return platform.request("POST", `${pathOf(calendarId)}/${kind}`, { ...body, apply: true }, onEnd);
  };
  const decisions = [
    async () => {
      const { calendarId, ruleId } = (await anyFinding("open")) ?? {};
      const until = dice.pick([undefined, dayOf(rig.now())]);
      if (ruleId)
        await platform.request("POST", "/v1/acceptances", { calendarId, ruleId, until, reason: "Known" });
    },
    async () => {
      const { acceptance } = (await anyFinding("accepted")) ?? {};
      if (acceptance) await platform.request("DELETE", `/v1/acceptances/${acceptance.id}`);
    },
    async () => {
      const { calendarId, ruleId } = (await anyFinding("open")) ?? {};
      if (ruleId)
        await write(calendarId, "revoke", { principal: ruleId }, (id, role) => (id === ruleId ? null : role));
    },
    async () => {
      const calendarId = dice.pick(company.calendars);
      const latest = (await rig.store.calendars.get(calendarId))?.version;
      if (!latest) return;
      const version = dice.pick([latest, 1 + dice.below(latest)]);
      const roles = rolesOf((await rig.store.versions.get(calendarId, version)).rules);
      await write(calendarId, "restore", { version }, (id) => roles[id] ?? null);
    },
    () =>
      write(dice.pick(company.calendars.slice(1)), "conform", { intent: "staff" }, (id, role) =>
        id === INTENDED ? "reader" : role,
      ),
    async () => {
      const { calendarId, role: before, ruleId } = (await anyFinding("open")) ?? {};
      const after = dice.pick([null, "freeBusyReader"]);
      if (ruleId)
        await write(calendarId, "amend", { rules: [{ ruleId, before, after }] }, (id, role) =>
          id === ruleId ? after : role,
        );
    },
    () => platform.request("POST", "/v1/rebuild"),
  ];
  const moves = [
    [8, () => company.edit()],
    [2, () => company.changeMembers()],
    [1, () => company.createCalendar()],
    [8, () => platform.push(company.pushes)],
    [8, () => work("sync")],
    [5, () => work("recheck")],
    [5, () => work("alert")],
    [3, () => platform.tick(dice.pick([MINUTE, MINUTE, 5 * MINUTE, 5 * MINUTE, HOUR, 3 * DAY]))],
    [4, () => dice.pick([decisions[0], ...decisions])()],
    [2, () => dice.pick([rig.siem, slack, post]).script.push(500)],
    [3, () => platform.wake()],
  ].flatMap(([weight, move]) => Array(weight).fill(move));

  // The onboarding, which finds nothing that is exposed. Each tick follows one more level of groups.
  for (let ticks = 0; ticks < 3; ticks++) await round(MINUTE);
  weather.isStormy = true;
  for (let move = 0; move < MOVES; move++) {
    await dice.pick(moves)();
    let calls = dice.below(20);
    await platform.runWhile(
      () => calls-- > 0 || platform.active.filter(({ name }) => name !== "api").length > SIDE_BY_SIDE,
    );
  }

  weather.isStormy = false;
  for (const destination of [rig.siem, slack, post]) destination.script.length = 0;
  while (await platform.wake());
  while (company.pushes.length > 0) await platform.push(company.pushes).then(finish);
  await finish();
  if (seed % 4 === 1) {
    weather.isOutage = true;
    const since = rig.now();
    for (let ticks = 0; ticks < 4; ticks++) await platform.tick(10 * MINUTE).then(finish);
    story.outage = { since, blind: (await rig.api.get("/v1/findings")).blind };
    weather.isOutage = false;
  }
  // A day brings discovery's next run and every recheck. What they start needs further ticks.
  for (const after of [2 * MINUTE, DAY, MINUTE, MINUTE, HOUR]) await round(after);
  return Object.assign(story, { round, thaw });
}
