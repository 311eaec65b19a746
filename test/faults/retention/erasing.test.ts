import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Database } from "#sqlite/database";
import { SqliteTable } from "#sqlite/sqlite-table";
import { createStore } from "#store/store";
import { folderWith } from "#test/cli";
import { CEO } from "#test/factories";
import { startWorld } from "#test/world";

test("under serve, what is removed leaves the database's file and its log", async () => {
  const folder = folderWith();
  const database = Database.create(join(folder, "aclwatch.db"));
  onTestFinished(() => database.close());
  const config = { retention: { history: "1d", deliveries: "1d" }, schedule: { tick: "1s" } };
  const { api, change } = await startWorld({ config, database, engine: "sqlite" });
  // Rows that stay lie between those that go, so that pages are split and merged.
  const rules = (round, domain, role) =>
    Object.fromEntries(
      Array.from({ length: 150 }, (_, index) => [`user:u${index}-${round}@${domain}`, role]),
    );
  for (let round = 0; round < 3; round++) {
    await change(CEO, {
      ...rules(round, "gone.example", "reader"),
      ...rules(round, "stays.example", "reader"),
    });
    await change(CEO, rules(round, "gone.example", null));
  }
  await change(CEO, { default: "reader" });
  await expect.poll(() => api.list("/v1/alerts", { state: "pending" })).toEqual([]);
  await expect.poll(() => api.list("/v1/findings")).toHaveLength(451);
  const copies = () =>
    readdirSync(folder).flatMap(
      (name) => readFileSync(join(folder, name), "latin1").match(/gone\.example/g) ?? [],
    ).length;
  expect(copies()).toBeGreaterThan(1000);

  // As if the notice were over, and a day had passed.
  const [{ retention }, now, due] = [
    createStore(new SqliteTable(database)),
    Date.now(),
    { days: 1, wait: 0 },
  ];
  const overdue = { cuts: { history: now, deliveries: now }, periods: { history: due, deliveries: due } };
  await retention.amend("periods", (current) => ({ ...current, ...overdue }));
  await expect.poll(copies, { interval: 500 }).toBe(0);
  expect(await api.list("/v1/access", { principal: "*@stays.example", via: "user" })).toHaveLength(450);
});
