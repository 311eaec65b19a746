import { expect, test } from "vitest";
import { CEO, CFO } from "#test/factories";
import { startRig } from "#test/rig";

function push(rig, channel, changed = {}) {
  const all = {
    "x-goog-channel-id": channel.id,
    "x-goog-channel-token": channel.token,
    "x-goog-resource-state": "exists",
    ...changed,
  };
  const headers = Object.entries(all).filter(([, value]) => value !== undefined);
  return fetch(`${rig.url}/webhook`, { method: "POST", headers }).then(({ status }) => status);
}

test("a missing, altered or other channel's token gets a 4xx and causes no work", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  const [[own], [other]] = [CEO, CFO].map((id) => rig.google.channels.live(id));
  rig.calls.length = 0;
  const withToken = (token) => push(rig, own, { "x-goog-channel-token": token });

  expect(await withToken(undefined)).toBe(401);
  expect(await withToken(other.token)).toBe(403);
  expect(await withToken(own.token.replace(CEO, CFO))).toBe(403);
  expect(await withToken((own.token[0] === "A" ? "B" : "A") + own.token.slice(1))).toBe(403);
  expect(await withToken(`é${own.token.slice(1)}`)).toBe(403);
  expect(await withToken("x")).toBe(403);
  expect(await push(rig, own, { "x-goog-channel-id": undefined })).toBe(400);
  expect(await push(rig, own, { "x-goog-resource-state": undefined })).toBe(400);
  expect((await fetch(`${rig.url}/webhook`)).status).toBe(405);
  expect(rig.calls).toEqual([]);
});

test("a true push reads nothing and sends one message", async () => {
  const rig = await startRig();
  rig.calls.length = 0;
  expect(await push(rig, rig.google.channels.live(CEO)[0])).toBe(204);
  expect(rig.calls.map(({ action }) => action)).toEqual(["send"]);
});

test("while SQS is down it answers 503, and Google's retry gets through", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "send", fail: "before" });
  rig.google.share(CEO, { default: "reader" });
  const statuses = () =>
    rig.google.channels.pushes.filter(({ state }) => state === "exists").map(({ status }) => status);
  await expect.poll(statuses).toEqual([503, 204]);
  await rig.drain();
  expect(rig.siem.events()).toMatchObject([{ data: { version: 2 } }]);
});

test("a rotated secret loses no push, and its channels are replaced", async () => {
  const rig = await startRig();
  const [old] = rig.google.channels.live(CEO);
  rig.deploy({}, { ACLWATCH_WEBHOOK_SECRET: "the-new-secret, the-webhook-secret" });
  await rig.change(CEO, { default: "reader" });
  await rig.tick();
  rig.deploy({}, { ACLWATCH_WEBHOOK_SECRET: "the-new-secret" });
  await rig.change(CEO, { default: null });

  expect(rig.siem.events().map(({ data }) => data.version)).toEqual([2, 3]);
  expect(await push(rig, old)).toBe(403);
  expect(rig.google.channels.live(CEO)).toHaveLength(1);
});
