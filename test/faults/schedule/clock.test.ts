// The clock runs two hours fast, and is then set right.
import { expect, onTestFinished, test, vi } from "vitest";
import { DAY, HOUR, iso, MINUTE, SECOND } from "#core/time";
import { pathOf } from "#test/api";
import { CEO, CFO, OUTSIDER, rolesOf } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";
import { startWorld } from "#test/world";

async function whileFast(rig, happen, by = 2 * HOUR) {
  rig.advance(by);
  await rig.tick();
  await happen();
  await rig.tick();
  rig.advance(-by);
}

test("under serve, an alert that was pending holds back neither itself nor the next", async () => {
  vi.useFakeTimers({ toFake: ["Date"], shouldAdvanceTime: true, advanceTimeDelta: 5 });
  onTestFinished(() => vi.useRealTimers());
  vi.setSystemTime(Date.now() + 2 * HOUR);
  const { api, google, siem } = await startWorld({ config: { schedule: { tick: "1s" } } });
  siem.status = { status: 503, headers: { "retry-after": "30" } };
  google.share(CEO, { [OUTSIDER]: "reader" });
  await expect.poll(() => api.list("/v1/alerts")).toMatchObject([{ attempts: 1 }]);

  vi.setSystemTime(Date.now() - 2 * HOUR);
  siem.status = 200;
  google.share(CEO, { default: "reader" });
  await expect
    .poll(() => new Set(siem.events().map(({ data }) => data.severity)))
    .toEqual(new Set(["high", "critical"]));
});

test("a destination's rate and its pause are not counted from the future", async () => {
  const slack = await receiver("slack", "slack");
  const rig = await startRig({ config: { alerts: [slack.destination] } });
  slack.script.push({ status: 429, headers: { "retry-after": "120" } });
  await whileFast(rig, () => rig.change(CEO, { [OUTSIDER]: "reader" }));
  await rig.change(CEO, { default: "reader" });
  expect(slack.accepted().map(({ body }) => body)).toEqual([expect.stringContaining("is now public")]);
  await rig.tick();
  expect(slack.accepted()).toHaveLength(2);
});

test("polling, discovery and attribution go on at once", async () => {
  const rig = await startRig({ config: { attribution: {}, discovery: { users: true } }, settle: false });
  rig.deploy({}, { ACLWATCH_WEBHOOK_URL: undefined });
  await whileFast(rig, () => {});
  rig.google.workspace.addUser("new@example.com");
  rig.google.workspace.share(CEO, { default: "reader" }, CFO);
  rig.advance(MINUTE);
  await rig.tick();
  expect(await rig.api.calendar("new@example.com")).toMatchObject({ version: 1 });
  rig.advance(MINUTE);
  await rig.tick();
  expect(rig.siem.events().map(({ type }) => type)).toEqual([
    "calendar.acl.changed",
    "calendar.acl.attributed",
  ]);
});

test("answers about the present are true, and those about the past admit their doubt", async () => {
  const rig = await startRig();
  await whileFast(rig, () => rig.change(CEO, { [OUTSIDER]: "reader" }), 2 * DAY);
  rig.advance(MINUTE);
  const changedAt = iso(rig.now());
  await rig.change(CEO, { default: "reader" });
  const { api } = rig;

  expect((await api.versions(CEO))[0].notBefore < changedAt).toBe(true);
  for (const at of ["now", "today"]) {
    expect(rolesOf((await api.acl(CEO, { at })).rules)).toEqual(rig.google.roles(CEO));
    expect(await api.list("/v1/access", { principal: OUTSIDER, at })).toHaveLength(2);
    expect(await api.list("/v1/changes", { until: at })).toHaveLength(2);
    expect((await api.get(`${pathOf(CEO)}/diff`, { from: 1, to: at })).changes).toHaveLength(2);
  }
  expect((await api.get("/v1/overview")).changes.at(-1).count).toBe(2);
  for (const [path, query] of [
    [`${pathOf(CEO)}/acl`, { at: changedAt }],
    ["/v1/access", { principal: OUTSIDER, at: changedAt }],
    ["/v1/changes", { until: changedAt }],
  ])
    expect((await api.get(path, query)).warnings.join()).toContain("by a clock that ran fast");
});

test("an outage that began in the future is still one, and one that ended there hides no later one", async () => {
  const rig = await startRig();
  const revoke = async (revoked) => {
    rig.google.oauth.revoked = revoked;
    rig.advance(MINUTE);
    await rig.sync(CEO);
    await rig.drain();
    const answers = await Promise.all(
      [{}, { calendar: CEO }].map((query) => rig.api.get("/v1/findings", query)),
    );
    expect(answers.map(({ blind }) => blind)).toEqual([revoked, revoked]);
  };
  await whileFast(rig, () => revoke(true));
  for (const revoked of [true, false, true]) await revoke(revoked);
  expect(rig.siem.events().map(({ type }) => type)).toEqual([
    "calendar.unreadable",
    "calendar.recovered",
    "calendar.unreadable",
  ]);
});

test("an instance that never saw the fast clock still lists every calendar", async () => {
  const rig = await startRig();
  await whileFast(rig, async () => {}, 3 * DAY);
  rig.google.channels.copies = 0;
  rig.google.share(CEO, { default: "reader" });
  for (let ticks = 0; ticks < 2; ticks++) {
    rig.deploy();
    await rig.tick();
  }
  expect((await rig.api.acl(CEO)).version).toBe(2);
});

test("a channel that was opened under the fast clock is replaced before it expires", async () => {
  const rig = await startRig();
  rig.runFast(400 * DAY);
  await rig.tick();
  rig.runFast(0);
  for (const wait of [MINUTE, 6 * DAY, 2 * DAY]) {
    rig.advance(wait);
    await rig.tick();
  }
  expect((await rig.api.calendar(CEO)).state).toBe("watching");
});

test("a request gives the worker its whole time and no more, though the clock is set back meanwhile", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "send", match: /plan/, after: () => rig.advance(-DAY) });
  const expected = rig.now() - DAY + 10 * SECOND;
  const { body } = await rig.unanswered(
    rig.api.request("POST", `${pathOf(CEO)}/restore`, { body: { version: 1 } }),
  );
  expect(body.warnings).toEqual([expect.stringContaining("Google could not be asked in time")]);
  expect(rig.now() - expected).toBeGreaterThanOrEqual(0);
  expect(rig.now() - expected).toBeLessThan(2 * SECOND);
});
