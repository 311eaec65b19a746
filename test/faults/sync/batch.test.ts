import { expect, test } from "vitest";
import { sha256 } from "#core/digest";
import { MINUTE } from "#core/time";
import { recordOf } from "#local/lambda/poller";
import { MAX_RECEIVES } from "#store/resources";
import { CEO, CFO, gate } from "#test/factories";
import { startRig } from "#test/rig";

const both = { config: { calendars: [CEO, CFO] } };

/** A batch in exactly this order, whichever engine runs. */
function batchOf(rig, ...calendarIds) {
  const Records = calendarIds.map((calendarId, index) => {
    const body = JSON.stringify({
      calendarId,
      trigger: "push",
      requestedAt: rig.now() + 1,
      correlationId: "test",
    });
    const message = { id: `m${index}`, receipt: `r${index}`, body, group: calendarId, receives: 1 };
    return recordOf({ ...message, source: rig.sourceOf("sync") });
  });
  return { Records };
}

test("after a failure the rest of its group fails too and comes back soon, and other groups succeed", async () => {
  const rig = await startRig(both);
  rig.faults.push({ action: "get", match: /ceo@/, fail: "before" });
  rig.google.workspace.calendars.get(CFO).rules.set("default", "reader");
  const { batchItemFailures } = await rig.invoke("worker", batchOf(rig, CEO, CFO, CEO));

  expect(batchItemFailures).toEqual([{ itemIdentifier: "m0" }, { itemIdentifier: "m2" }]);
  expect((await rig.api.calendar(CFO)).version).toBe(2);
  const waits = rig.calls
    .filter(({ action }) => action === "redeliverAfter")
    .map(({ input }) => Math.ceil(input.wait / 1000));
  expect(waits).toEqual([2, 2]);
});

test("the calendars of a batch are listed in parallel", async () => {
  const rig = await startRig(both);
  const slow = gate();
  rig.google.faults.add({ method: "acl.list", calendarId: CEO, before: slow.hold });
  rig.google.workspace.calendars.get(CFO).rules.set("default", "reader");
  const invocation = rig.invoke("worker", batchOf(rig, CEO, CFO));
  await expect.poll(() => rig.api.calendar(CFO)).toMatchObject({ version: 2 });
  slow.release();
  expect(await invocation).toEqual({ batchItemFailures: [] });
});

test("a worker short of time reports the stuck calendar alone", async () => {
  const rig = await startRig(both);
  const { hold, reached } = gate();
  rig.google.faults.add({ method: "acl.list", calendarId: CEO, before: hold });
  const checkedAt = async () => (await rig.store.calendars.get(CFO)).checkedAt;
  const before = await checkedAt();
  const invocation = rig.invoke("worker", batchOf(rig, CEO, CFO), 22_000);
  await reached;
  await expect.poll(checkedAt).toBeGreaterThan(before);
  rig.elapse(2000);
  expect((await invocation).batchItemFailures).toEqual([{ itemIdentifier: "m0" }]);
});

test.each(["not json", "{}", "null"])(
  "the malformed message %s goes to the dead-letter queue and blocks nothing",
  async (body) => {
    const rig = await startRig();
    await rig.queues.send("sync", { body, group: sha256(CEO) });
    await rig.change(CEO, { default: "reader" });
    expect(rig.siem.events()).toHaveLength(1);
    expect(await rig.receive("sync-dlq")).toMatchObject([{ body }]);
  },
);

test("a job that keeps failing ends in the dead-letter queue", async () => {
  const rig = await startRig();
  rig.faults.push({ action: "query", match: /VERSION#/, fail: "before", times: MAX_RECEIVES });
  await rig.change(CEO, { default: "reader" });
  for (let round = 0; round < MAX_RECEIVES; round++) await rig.redeliver();
  expect(await rig.receive("sync-dlq")).toMatchObject([{ body: expect.stringContaining(CEO) }]);
});

test("an outage at Google leaves no dead letter, and the schedule catches the change up", async () => {
  const rig = await startRig();
  const reply = () => new Response(null, { status: 503, headers: { "retry-after": "60" } });
  rig.google.faults.add({ method: "acl.list", reply, times: 999 });
  await rig.change(CEO, { default: "reader" });
  for (let round = 0; round < MAX_RECEIVES + 1; round++) {
    rig.advance(MINUTE / 2);
    await rig.tick();
    await rig.redeliver();
  }
  for (const queue of ["sync", "recheck"]) expect(await rig.receive(`${queue}-dlq`)).toEqual([]);

  rig.google.faults.clear();
  rig.advance(7 * MINUTE);
  await rig.tick();
  await rig.redeliver();
  expect(rig.siem.events()).toMatchObject([{ data: { severity: "critical" } }]);
});

test("a calendar that Google keeps listing as empty does end there", async () => {
  const rig = await startRig();
  rig.google.faults.add({ method: "acl.list", reply: () => Response.json({ items: [] }), times: 99 });
  await rig.change(CEO, {});
  for (let round = 0; round < MAX_RECEIVES; round++) await rig.redeliver();
  expect(await rig.receive("sync-dlq")).toHaveLength(1);
});

test("group and deduplication ids are within SQS's limits, which fauxqs does not check", async () => {
  const id = `${"x".repeat(190)}@group.calendar.google.com`;
  const rig = await startRig({
    engine: "aws",
    config: { calendars: [id] },
    prepare: ({ workspace }) => workspace.addCalendar(id),
  });
  await rig.change(id, { default: "reader" });
  await rig.change(id, { default: null });
  const sent = rig.wire.calls
    .filter(({ action }) => action.startsWith("SendMessage"))
    .flatMap(({ input }) => input.Entries ?? input);
  expect(new Set(sent.map((input) => input.MessageDeduplicationId)).size).toBe(5);
  for (const input of sent)
    expect(`${input.MessageGroupId} ${input.MessageDeduplicationId}`).toMatch(/^[!-~]{1,128} [!-~]{1,128}$/);
});
