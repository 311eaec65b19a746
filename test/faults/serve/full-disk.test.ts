import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Database } from "#sqlite/database";
import { TOKENS } from "#test/api";
import { clientEnv, folderWith, run } from "#test/cli";
import { CEO, CFO, manyRoles } from "#test/factories";
import { DESK, mailServer } from "#test/mail";
import { startWorld } from "#test/world";

/** SQLite answers a file that may not grow just as it does a full disk. */
async function onSmallDisk(config) {
  const database = Database.create(join(folderWith(), "aclwatch.db"));
  onTestFinished(() => database.close());
  const world = await startWorld({ config, database, engine: "sqlite" });
  const limit = (pages) => database.sql(`PRAGMA max_page_count = ${pages}`).get();
  const ready = async () => (await fetch(`${world.stack.url}/readyz`)).status;
  const types = () => world.siem.events().map(({ type }) => type);
  const fill = () => {
    limit(1);
    world.google.share(CEO, { default: "reader", ...manyRoles(200, { randomLength: 100 }) });
  };
  return { ...world, fill, free: () => limit(1e6), ready, types };
}

test("on a full disk nothing is acknowledged, people are told, and with room the change is caught up", async () => {
  const { api, fill, free, google, ready, siem, stack, types } = await onSmallDisk();
  expect(await ready()).toBe(200);
  fill();
  await expect.poll(siem.events).toMatchObject([
    {
      type: "service.degraded",
      data: {
        severity: "critical",
        part: "storage",
        error: expect.stringContaining("disk that holds the data folder is full"),
      },
    },
  ]);
  google.channels.pushes.length = 0;
  google.share(CEO, { default: "writer" });
  await expect.poll(() => google.channels.pushes[0]?.status).toBe(503);
  expect(await api.watch("new@example.com")).toMatchObject({
    status: 503,
    body: { detail: expect.stringContaining("full") },
  });
  expect(await run(["unwatch", CEO], { env: clientEnv(stack.url) })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("disk that holds the data folder is full"),
  });
  expect([await ready(), await api.get("/v1/health")]).toMatchObject([
    503,
    { problems: [{ part: "storage" }] },
  ]);
  expect(await api.get("/v1/findings")).toMatchObject({ blind: true });
  const headers = { authorization: `Bearer ${TOKENS.ACLWATCH_READ_TOKEN}` };
  expect(await (await fetch(`${stack.url}/metrics`, { headers })).text()).toContain(
    'aclwatch_problem{part="storage"} 1',
  );

  free();
  await expect
    .poll(() => types().sort())
    .toEqual(["calendar.acl.changed", "service.degraded", "service.recovered"]);
  expect((await api.acl(CEO)).rules).toContainEqual(
    expect.objectContaining({ id: "default", role: "writer" }),
  );
  expect([await ready(), (await api.get("/v1/health")).ok]).toEqual([200, true]);
});

test("a destination that could not be told meanwhile hears of it afterwards, under the same id", async () => {
  const { fill, free, siem, types } = await onSmallDisk();
  siem.script.push(500);
  fill();
  await expect.poll(() => siem.requests).toHaveLength(1);
  free();
  await expect
    .poll(() => types().filter((type) => type.startsWith("service")))
    .toEqual(["service.degraded", "service.recovered"]);
  expect(siem.ids().filter((id) => id === siem.ids()[0])).toHaveLength(2);
});

test("a change whose push was lost meanwhile is found as soon as there is room, not a tick later", async () => {
  const { api, fill, free, google, types } = await onSmallDisk({
    calendars: [CEO, CFO],
    schedule: { tick: "5m" },
  });
  fill();
  await expect.poll(types).toEqual(["service.degraded"]);
  google.channels.copies = 0;
  google.share(CFO, { default: "reader" });
  free();
  await expect.poll(() => api.versions(CFO)).toHaveLength(2);
});

test("the team is mailed of a full disk, and no owner is", async () => {
  const smtp = await mailServer();
  const alerts = [{ name: "mail", type: "email", to: [DESK, "owner"] }];
  const { fill } = await onSmallDisk({ mail: smtp.settings, alerts });
  fill();
  await expect
    .poll(() => smtp.mails)
    .toMatchObject([{ recipients: [DESK], text: expect.stringContaining("is full") }]);
});
