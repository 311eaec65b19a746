import { expect, test } from "vitest";
import { MINUTE } from "#core/time";
import { cliAt } from "#test/cli";
import { testClock } from "#test/clock";
import { CEO, CFO, gate } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";
import { startWorld } from "#test/world";

const linesOf = ({ stdout }) =>
  stdout
    .trim()
    .split("\n")
    .map((line) => line.split(/ +/, 2).join(" "));

test("it proves every hop with its time, on read-only scopes, and leaves no version and no channel", async () => {
  const teams = await receiver("it", "teams");
  const { api, google, stack } = await startWorld({ config: { people: false, alerts: [teams.destination] } });
  const [channel] = google.channels.live(CEO);
  const result = await cliAt(stack.url)("selftest");

  expect(linesOf(result)).toEqual(
    ["list", "schedule", "watch", "push", "queue", "stop", "alert"].map((hop) => `ok ${hop}`),
  );
  expect(result.stdout.match(/\d ms /g)).toHaveLength(7);
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("Teams confirms only") });
  expect(teams.accepted()[0].body).toContain("TEST");
  expect([google.channels.live(CEO), (await api.versions(CEO)).length]).toEqual([[channel], 1]);
  expect([...google.oauth.requestedScopes]).toEqual(["calendar.acls.readonly"]);
});

test("a failed hop is named with its fix, and exits 1", async () => {
  const { google, siem, stack } = await startWorld();
  const cli = cliAt(stack.url);
  const failure = (hop, fix) => ({
    code: 1,
    stdout: expect.stringMatching(new RegExp(`failed +${hop} .*${fix}`)),
    stderr: expect.stringContaining(`at the hop "${hop}"`),
  });
  siem.status = 404;
  expect(await cli("selftest", CEO)).toMatchObject(failure("alert", "siem: HTTP 404. Check its address"));
  google.faults.add({ method: "acl.watch", error: "invalid", times: 2 });
  expect(await cli("selftest")).toMatchObject(failure("watch", "/webhook is public"));
  google.oauth.revoked = true;
  expect(await cli("selftest")).toMatchObject(failure("list", "aclwatch doctor"));
  expect(await cli("selftest", CFO)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("never been watched"),
  });
});

test("with no destination it fails, as nobody would hear of a change", async () => {
  const { stack } = await startWorld({ config: { alerts: [] } });
  const result = await cliAt(stack.url)("selftest");
  expect([result.code, linesOf(result).at(-1)]).toEqual([1, "failed alert"]);
});

/** Starts a selftest, and returns a function that tells how it stands. */
async function begin(rig) {
  const { body } = await rig.api.request("POST", "/v1/selftests");
  return async () => {
    const { finished, hops } = await rig.api.get(`/v1/selftests/${body.id}`);
    return [...hops.map(({ name, outcome }) => `${outcome} ${name}`), ...(finished ? [] : ["…"])].join(", ");
  };
}

test("a push that does not come in 15 s fails, and the channel is stopped all the same", async () => {
  const { hold, reached, release } = gate();
  const clock = testClock();
  const rig = await startRig({ clock: { ...clock, sleep: (time) => hold().then(() => clock.sleep(time)) } });
  rig.google.channels.push = async () => {};
  const standing = await begin(rig);
  await rig.drain();
  const tick = rig.invoke("renew");
  await reached;
  expect(await standing()).toBe("ok list, ok schedule, ok watch, …");
  release();
  await tick;
  expect(await standing()).toBe("ok list, ok schedule, ok watch, failed push, ok stop");
  expect(rig.google.channels.live(CEO)).toHaveLength(1);
});

test.each([
  ["with no public address", (rig) => rig.deploy({}, { ACLWATCH_WEBHOOK_URL: undefined })],
  [
    "where Google does not push",
    (rig) => Object.assign(rig.google.workspace.calendars.get(CEO), { refusesPush: true }),
  ],
])("%s, it skips the push", async (_, poll) => {
  const rig = await startRig();
  poll(rig);
  const standing = await begin(rig);
  await rig.drain();
  await rig.tick();
  expect(await standing()).toBe("ok list, ok schedule, skipped push");
});

test("a worker or a schedule that never runs is the hop that failed", async () => {
  const rig = await startRig();
  const standing = await begin(rig);
  rig.advance(4 * MINUTE);
  expect(await standing()).toBe("failed queue");
  await rig.drain();
  await rig.tick();
  expect([await standing(), rig.google.calls("acl.watch").length]).toEqual(["ok list, failed schedule", 1]);
});
