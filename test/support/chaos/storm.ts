import { dayOf } from "#core/queries/tally";
import { DAY, HOUR, MINUTE } from "#core/time";
import { connectDestinations } from "#functions/notify";
import { connect } from "#functions/runtime/wiring";
import { StorageOutage } from "#service/health/storage-outage";
import { pathOf } from "../api.ts";
import { CEO, CFO, rolesOf } from "../factories.ts";
import { startRig } from "../rig.ts";
import { receiver } from "../servers.ts";
import { archivist } from "./archives.ts";
import { CONFIG, Company, INTENDED, LEAVER, LEAVERS_CALENDAR } from "./company.ts";
import { diceOf } from "./dice.ts";
import { injectFaults } from "./faults.ts";
import { withLaggingIndexes } from "./lagging-indexes.ts";
import { postOffice } from "./mail.ts";
import { Office, SIGN_IN } from "./office.ts";
import { Platform } from "./platform.ts";
import { freezeWorld, inTurn } from "./scheduler.ts";
import { topicOffice } from "./topic.ts";
import { watchTheLine } from "./worst-first.ts";

const MOVES = 110;
const TICKS = [MINUTE, MINUTE, 5 * MINUTE, 5 * MINUTE, HOUR, 3 * DAY];
const CHATS = ["slack", "chat", "teams"];
/** What each seed has besides the storm, in turn. */
const EXTRAS = ["retention", "outage", "move", "clock"];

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
  const topic = topicOffice();
  const rig = await startRig({ settle: false, around, mailer: post.mailer, sns: topic.access });
  const slack = await receiver("slack", CHATS[seed % 3]);
  const thaw = freezeWorld(seed);
  rig.deploy({
    ...CONFIG,
    mail: post.settings,
    signIn: SIGN_IN,
    alerts: [rig.siem.destination, slack.destination, post.destination, topic.destination],
  });
  const company = new Company(rig.google, dice, rig.trueNow);
  const platform = new Platform(rig, dice, weather);
  weather.onTear = (id) => company.calendars.includes(id) && company.edit(id);
  injectFaults(rig, dice, weather, sabotage);
  const line = watchTheLine(rig, platform);
  /** What the API was asked to write, what it said of that, and what an outage showed. */
  const office = new Office(rig, platform, dice);
  const archive = archivist(platform);
  const extra = EXTRAS[seed % 4];
  const story = {
    rig,
    slack,
    post,
    topic,
    company,
    line,
    office,
    archive,
    extra,
    weather,
    asked: [],
    selftests: [],
  };

  const { finish } = platform;
  const work = async (name) => platform.work(name, name === "alert" && (await line.look()));
  const round = (after) => platform.round(after, work);
  const anyFinding = async (state) => {
    const findings = await Array.fromAsync(rig.store.findings.list({ state, minSeverity: "info" }));
    return dice.pick(
      findings.filter(
        ({ finding }) => finding.ruleId !== `user:${LEAVER}` || finding.calendarId !== LEAVERS_CALENDAR,
      ),
    )?.finding;
  };
  /** `goal` gives the role that a rule is to have, from its id and its role now. */
  const write = (calendarId, kind, body, goal) => {
    const states = () => company.states[calendarId];
    const request = { calendarId, kind, goal, at: rig.trueNow() };
    const first = states().length - 1;
    story.asked.push(request);
    const onEnd = (result) =>
      result?.statusCode === 200 &&
      Object.assign(request, { reply: JSON.parse(result.body), states: states().slice(first) });
    return office.request("POST", `${pathOf(calendarId)}/${kind}`, { ...body, apply: true }, onEnd);
  };
  const decisions = [
    async () => {
      const { calendarId, ruleId } = (await anyFinding("open")) ?? {};
      const until = dice.pick([undefined, dayOf(rig.now())]);
      if (ruleId)
        await office.request("POST", "/v1/acceptances", { calendarId, ruleId, until, reason: "Known" });
    },
    async () => {
      const { acceptance } = (await anyFinding("accepted")) ?? {};
      if (acceptance) await office.request("DELETE", `/v1/acceptances/${acceptance.id}`);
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
      const wanted = await rig.store.versions.get(calendarId, version);
      // Retention may have removed it.
      if (!wanted) return;
      const roles = rolesOf(wanted.rules);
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
    () =>
      write(LEAVERS_CALENDAR, "revoke", { principal: LEAVER, transferTo: CFO }, (id, role) =>
        id === `user:${LEAVER}` ? null : role,
      ),
    () => office.request("POST", "/v1/rebuild"),
    async () => {
      const { id } = dice.pick(await Array.fromAsync(rig.store.alerts.list())) ?? {};
      await office.request("POST", id && dice.chance(0.7) ? `/v1/alerts/${id}/retry` : "/v1/alerts/test", {});
    },
    () => {
      const note = (result) => result?.statusCode === 200 && story.selftests.push(JSON.parse(result.body).id);
      return office.request("POST", "/v1/selftests", {}, note);
    },
  ];
  /** A clock is wrong for longer than a tick, and than any invocation lasts, before someone sets it right. */
  const changeClock = async () => {
    const isRight = office.clockChanges++ % 2 === 0;
    const { isStormy } = weather;
    if (isRight) return rig.runFast(dice.pick([10 * MINUTE, 2 * DAY, 400 * DAY]));
    weather.isStormy = false;
    await platform.finishAll();
    await platform.tick(5 * MINUTE).then(finish);
    weather.isStormy = isStormy;
    rig.runFast(0);
  };
  const refuseOrAdmit = () => {
    weather.refused = weather.refused ? undefined : dice.pick(company.calendars);
  };
  const play = async (count, ticks, tickWeight = 3) => {
    const moves = [
      [8, () => company.edit()],
      [2, () => company.changeMembers()],
      [2, () => company.deleteOrRemakeProject()],
      [1, () => company.createCalendar()],
      [
        2,
        () =>
          dice.pick([() => company.rename(), () => company.leaveOrReturn(), () => company.editPersonal()])(),
      ],
      [8, () => platform.push(company.pushes)],
      [8, () => work("sync")],
      [5, () => work("recheck")],
      [5, () => work("alert")],
      [tickWeight, () => platform.tick(dice.pick(ticks))],
      [6, () => dice.pick([decisions[0], decisions[0], ...decisions])()],
      [2, () => dice.pick([() => office.signIn(), () => office.makeToken(), () => office.endOne()])()],
      [2, () => archive.step()],
      [2, () => dice.pick([rig.siem, slack, post, topic]).script.push(500)],
      [extra === "clock" ? 2 : 0, changeClock],
      [
        extra === "move" ? 3 : 0,
        () => office.request(dice.pick(["PUT", "DELETE"]), pathOf(LEAVERS_CALENDAR)),
      ],
      [extra === "outage" ? 4 : 0, refuseOrAdmit],
      [3, () => platform.wake()],
    ].flatMap(([weight, move]) => Array(weight).fill(move));
    weather.isStormy = true;
    for (let move = 0; move < count; move++) {
      await dice.pick(moves)();
      await platform.runSome();
    }
  };
  const calm = async () => {
    Object.assign(weather, { isStormy: false, refused: undefined });
    for (const destination of [rig.siem, slack, post, topic]) destination.script.length = 0;
    await platform.finishAll();
    while (company.pushes.length > 0) await platform.push(company.pushes).then(finish);
    await finish();
    if (office.clockChanges % 2 === 1) await changeClock();
    if (extra === "move") await platform.request("PUT", pathOf(LEAVERS_CALENDAR)).then(finish);
    while (archive.cursor !== null) await archive.step().then(finish);
    if (extra === "outage") {
      weather.isOutage = true;
      const since = rig.now();
      for (let ticks = 0; ticks < 4; ticks++) await platform.tick(10 * MINUTE).then(finish);
      story.outage = { since, blind: (await rig.api.get("/v1/findings")).blind };
      weather.isOutage = false;
    }
    platform.endBackoffs();
    // A day brings discovery's next run and every recheck. What they start needs further ticks.
    for (const after of [2 * MINUTE, DAY, MINUTE]) await round(after);
    if (extra === "move") {
      // Somebody else stops a channel, and then a change comes that no push announces.
      for (const channel of rig.google.channels.live(CFO)) channel.stoppedAt = rig.trueNow();
      const role = rig.google.roles(CFO)[`user:${CEO}`] ? null : "reader";
      rig.google.share(CFO, { [`user:${CEO}`]: role }, CFO);
      for (const after of [7 * HOUR, MINUTE]) await round(after);
    }
    // If the storm has dropped many pushes, that is a problem until one arrives.
    await platform.push(rig.google.channels.live(CEO)).then(finish);
    for (const after of [MINUTE, MINUTE, HOUR]) await round(after);
  };

  // The onboarding, which finds nothing that is exposed. Each tick follows one more level of groups.
  for (let ticks = 0; ticks < 3; ticks++) await round(MINUTE);
  if (extra === "move") {
    // So that unwatching it hides something.
    rig.google.share(LEAVERS_CALENDAR, { "domain:partner.example": "reader" }, CFO);
    await round(7 * HOUR);
  }
  await play(MOVES, TICKS);
  if (extra === "outage") {
    // `serve` drives this outage in the same way, when its disk is full.
    const runtime = { ...rig, settings: rig.settings(), mailer: post.mailer, sns: topic.access };
    const outage = new StorageOutage({ ...connect(runtime), ...connectDestinations(runtime) }, "It is full.");
    weather.isFull = true;
    await outage.tell();
    await play(MOVES / 10, [MINUTE]);
    weather.isFull = false;
    await outage.end();
  }
  await calm();
  return Object.assign(story, { calm, platform, play, round, thaw });
}
