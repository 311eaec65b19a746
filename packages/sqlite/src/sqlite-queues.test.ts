import { expect, test } from "vitest";
import { memoryDatabase } from "#test/engines";
import { SqliteQueues } from "./sqlite-queues.ts";

async function withBurst(queue) {
  const queues = new SqliteQueues(memoryDatabase());
  const send = (group, body = group) => queues.send(queue, { group, body });
  await Promise.all(Array.from({ length: 300 }, (_, index) => send(`c${index}`)));
  const take = async (count) => {
    const bodies = [];
    while (bodies.length < count) {
      const [{ body, receipt }] = await queues.receive(queue, 1);
      await queues.remove(queue, [receipt]);
      bodies.push(body);
    }
    return bodies;
  };
  return { queues, send, take };
}

test("a push that comes after a burst is among the next two, and each push comes once", async () => {
  const { queues, send, take } = await withBurst("sync");
  const first = await take(5);
  await send("quiet");
  const next = await take(2);
  expect(next).toContain("quiet");
  expect(new Set([...first, ...next, ...(await take(294))]).size).toBe(301);
  expect(await queues.receive("sync", 1)).toEqual([]);
});

test("the oldest pushes get every other turn, however many new ones come", async () => {
  const { send, take } = await withBurst("sync");
  const taken = [];
  for (let index = 0; index < 10; index++) taken.push(...(await send(`new${index}`).then(() => take(1))));
  expect(taken.filter((body) => body.startsWith("c"))).toEqual(["c0", "c1", "c2", "c3", "c4"]);
});

test("one calendar's pushes keep their order in a burst", async () => {
  const { send, take } = await withBurst("sync");
  for (const body of ["first", "second"]) await send("quiet", body);
  expect((await take(4)).filter((body) => !body.startsWith("c"))).toEqual(["first", "second"]);
});

test("other queues are served oldest first", async () => {
  expect(await (await withBurst("recheck")).take(3)).toEqual(["c0", "c1", "c2"]);
});
