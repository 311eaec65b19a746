import { expect, test } from "vitest";
import { newCalendar } from "#core/calendars/transitions/identity";
import { iso } from "#core/time";
import { startEngine } from "#test/engines";
import { CEO, manyRoles, rule, versionAfter } from "#test/factories";
import { watched } from "#test/seam";
import { scan } from "#test/table";
import { createStore } from "./store.ts";

async function setUp() {
  const engine = await startEngine();
  const calls = [];
  const faults = [];
  return { ...createStore(watched(engine, { calls, faults }).table), calls, faults, table: engine.table };
}

const hugeRules = () => Object.keys(manyRoles(6000, { randomLength: 200 })).map((id) => rule(id));

test("of many who commit one number, one wins, and nobody rewrites it", async () => {
  const { versions } = await setUp();
  const rivals = Array.from({ length: 8 }, (_, index) =>
    versionAfter(undefined, [rule(`user:${index}@a.example`)], index),
  );
  const won = await Promise.all(rivals.map((version) => versions.commit(version)));
  expect(won.filter(Boolean)).toHaveLength(1);
  expect(await versions.head(CEO)).toEqual(rivals[won.indexOf(true)]);
});

test("what exceeds an item is written in parts first, which a loser cannot spoil", async () => {
  const { versions, calls } = await setUp();
  const winner = versionAfter(undefined, hugeRules(), 1);
  const loser = versionAfter(undefined, hugeRules(), 2);
  expect([await versions.commit(winner), await versions.commit(loser)]).toEqual([true, false]);
  expect(await versions.get(CEO, 1)).toEqual(winner);
  const written = calls
    .filter(({ action }) => action === "put")
    .map(({ input }) => input.item.pk.split("#")[0]);
  expect(written).toEqual(["PART", "PART", "VERSION", "PART", "PART", "VERSION"]);
});

test("the version at a time takes three reads, and is right while the index lags", async () => {
  const { versions, calls, faults } = await setUp();
  let head: unknown;
  for (let number = 1; number <= 30; number++) {
    head = versionAfter(head, [], number * 1000);
    await versions.commit(head);
  }
  calls.length = 0;
  expect((await versions.at(CEO, iso(12_500))).found.version).toBe(12);
  expect(calls).toHaveLength(3);
  expect((await versions.at(CEO, iso(999))).found).toBeUndefined();
  faults.push({ action: "query", match: /"index"/, reply: () => ({ items: [] }) });
  expect((await versions.at(CEO, iso(5000))).found.version).toBe(5);
});

test("concurrent updates of a record all count", async () => {
  const { calendars } = await setUp();
  const known = newCalendar(CEO);
  await Promise.all(
    Array.from({ length: 8 }, () =>
      calendars.update(known, (current) => ({ ...current, version: current.version + 1 })),
    ),
  );
  expect(await calendars.get(CEO)).toMatchObject({ version: 8, revision: 8 });
});

test("calendars are listed by id and fall due by time, across partitions and unprocessed batches", async () => {
  const { calendars, calls, faults } = await setUp();
  const ids = Array.from({ length: 40 }, (_, index) => `c${index + 10}@example.com`);
  for (const [index, id] of ids.entries())
    await calendars.create({ ...newCalendar(id), watched: index < 39, recheckAt: 40 - index });
  faults.push({
    action: "getBatch",
    times: 5,
    reply: ({ keys }) => ({ items: [], skipped: keys }),
  });

  const idsOf = (records) => Array.fromAsync(records, ({ id }) => id);
  expect(await idsOf(calendars.list({ from: ids[5], pageSize: 3 }))).toEqual(ids.slice(5));
  expect(await idsOf(calendars.due(10))).toEqual(ids.slice(30, 39).reverse());
  expect(new Set(calls.map(({ input }) => input.item?.dueKey).filter(Boolean)).size).toBe(4);
});

test("an item of a later format is refused, not misread", async () => {
  const { calendars, table } = await setUp();
  await table.put({ pk: `CALENDAR#${CEO}`, sk: "CALENDAR", format: 2 });
  await expect(calendars.get(CEO)).rejects.toThrow(/format 2.*Upgrade/);
});

test("removing a version also removes the parts of one that lost the race for its number", async () => {
  const { table, versions } = await setUp();
  const [winner, loser] = [1, 2].map((at) => versionAfter(undefined, hugeRules(), at));
  expect([await versions.commit(winner), await versions.commit(loser)]).toEqual([true, false]);
  expect((await scan({ table })).map(({ pk }) => pk)).toContain(`PART#${loser.hash}`);
  await versions.remove(CEO, 1);
  expect(await scan({ table })).toEqual([]);
});
