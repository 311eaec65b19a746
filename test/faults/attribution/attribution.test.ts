import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { expect, onTestFinished, test } from "vitest";
import { composeMessage } from "#core/alerts/compose-message";
import { switchGap } from "#core/calendars/transitions/checking";
import { HOUR, iso, MINUTE } from "#core/time";
import { cliAt, folderWith, run } from "#test/cli";
import { START } from "#test/clock";
import { ADMIN, CEO, CFO, manyRoles, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";

async function attributing() {
  const rig = await startRig({ config: { attribution: { every: "5m" } } });
  rig.advance(MINUTE);
  return Object.assign(rig, {
    /** Someone changes the ACL. With `seen` false, no listing follows. */
    async act(by, roles, { lag = 0, seen = true, via, app } = {}) {
      rig.google.audit.lag = lag;
      rig.google.channels.drop = 1;
      rig.google.workspace.share(CEO, roles, by, via, app);
      if (seen) await rig.sync(CEO);
      await rig.drain();
      rig.advance(10_000);
    },
    async wait(readings = 1) {
      for (let reading = 0; reading < readings; reading++) {
        rig.advance(5 * MINUTE);
        await rig.tick();
      }
    },
    actors: async () =>
      (await rig.api.list("/v1/changes")).reverse().map(({ actor }) => actor?.email ?? null),
    followUps: (type = "attributed") =>
      rig.siem.events().filter((event) => event.type === `calendar.acl.${type}`),
  });
}

test("the alert does not wait for the actor, a follow-up names them, and the version stays as it was", async () => {
  const rig = await attributing();
  await rig.act(CFO, { [OUTSIDER]: "reader", "user:a@example.com": "reader" }, { lag: 8 * MINUTE });
  const [{ hash }] = await rig.api.versions(CEO);
  await rig.wait();
  expect(rig.siem.events()).toMatchObject([{ data: { changes: [{ actor: null }, { actor: null }] } }]);

  await rig.wait(3);
  const actor = { email: CFO, ip: "192.0.2.1", via: "web", app: null, at: expect.stringMatching(/Z$/) };
  expect((await rig.api.versions(CEO))[0]).toMatchObject({ hash, changes: [{ actor }, { actor }] });
  const summary = expect.stringMatching(/^cfo@example.com made this change: /);
  expect(rig.followUps()).toMatchObject([
    { data: { version: 2, severity: "high", changes: [{ ruleId: OUTSIDER, actor }], summary } },
  ]);
  expect(await rig.api.list("/v1/changes", { unobserved: true })).toEqual([]);
});

test("entries that are hours late and out of order each find their own change, for every kind of grantee", async () => {
  const rig = await attributing();
  await rig.act(CFO, { default: "reader" }, { lag: 5 * HOUR });
  await rig.act(ADMIN, { default: null }, { lag: HOUR / 2 });
  await rig.act(CEO, { default: "reader" });
  await rig.act(CFO, {
    "domain:rival.example": "freeBusyReader",
    "group:g@example.com": "writerWithoutPrivateAccess",
  });
  await rig.wait();
  expect(await rig.actors()).toEqual([null, null, CEO, CFO, CFO]);
  rig.advance(5 * HOUR);
  await rig.wait(12);
  expect(await rig.actors()).toEqual([CFO, ADMIN, CEO, CFO, CFO]);
});

test("where two people could have made a change it names nobody, and takes back a name that it gave", async () => {
  const rig = await attributing();
  await rig.act(CFO, { [OUTSIDER]: "reader" }, { seen: false });
  await rig.act(ADMIN, { [OUTSIDER]: "reader" }, { lag: 8 * MINUTE });
  await rig.wait();
  expect(await rig.actors()).toEqual([CFO]);
  await rig.wait();
  expect(await rig.actors()).toEqual([null]);
  expect(rig.followUps().map(({ data }) => data.changes[0].actor?.email)).toEqual([CFO, undefined]);
});

test.each([
  [{ via: "api_v3", app: "GAM" }, `the application "GAM" acting as ${CEO}`],
  [{ via: "api_v3" }, `an application acting as ${CEO}`],
  [{ via: "caldav" }, `an application acting as ${CEO}`],
  [{ via: "not_set" }, `someone or something acting as ${CEO}`],
])("an entry with %o accuses nobody", async (how, words) => {
  const rig = await attributing();
  await rig.act(CEO, { [OUTSIDER]: "reader" }, how);
  for (const role of ["reader", null]) await rig.act(CEO, { default: role }, { ...how, seen: false });
  await rig.wait(3);
  const [{ data }] = rig.followUps();
  expect(data.summary).toContain(`Made by ${words}: `);
  expect(data.changes[0].actor).toMatchObject({ email: CEO, app: null, ...how });
  expect(rig.followUps("unobserved")[0].data.summary).toContain(`done by ${words}: `);
});

test("where an application and its user could both have made a change, tables name the application", async () => {
  const rig = await attributing();
  await rig.act(CEO, { [OUTSIDER]: "reader" }, { via: "api_v3", app: "GAM", seen: false });
  await rig.act(CEO, { [OUTSIDER]: "reader" });
  await rig.wait();
  const [table, csv] = await Promise.all(
    ["table", "csv"].map((format) => cliAt(rig.url)("changes", "--format", format)),
  );
  expect(table.stdout).toContain(`the application "GAM" acting as ${CEO}\n`);
  expect(csv.stdout).toMatch(
    /,actor,notBefore,calendarName,via,app,requestedBy\n.*,ceo@example.com,[^,]+,,api_v3,GAM,\n/,
  );
});

test("a person who was named is cleared when an application's entry comes late", async () => {
  const rig = await attributing();
  await rig.act(CEO, { [OUTSIDER]: "reader" }, { via: "api_v3", seen: false, lag: 8 * MINUTE });
  await rig.act(CEO, { [OUTSIDER]: "reader" });
  await rig.wait(2);
  expect(rig.followUps().map(({ data }) => data.summary.split(":")[0])).toEqual([
    `${CEO} made this change`,
    `Made by an application acting as ${CEO}`,
  ]);
});

test("an entry without an address names nobody", async () => {
  const rig = await attributing();
  await rig.act(undefined, { [OUTSIDER]: "reader" });
  await rig.wait(2);
  expect([await rig.actors(), rig.followUps()]).toEqual([[null], []]);
});

test("a grant given and withdrawn between two listings is kept, shown and judged", async () => {
  const rig = await attributing();
  await rig.act(CFO, { default: "reader" }, { seen: false });
  await rig.act(CFO, { default: null }, { seen: false });
  await rig.wait(3);
  expect(await rig.api.versions(CEO)).toHaveLength(1);
  expect(await rig.api.list("/v1/changes", { unobserved: true, limit: 1 })).toMatchObject([
    { kind: "revoked", ruleId: "default", severity: "info" },
    { kind: "granted", calendarId: CEO, after: "reader", policy: "public-details", actor: { email: CFO } },
  ]);
  expect(rig.followUps("unobserved")).toMatchObject([{ data: { severity: "critical", changeCount: 1 } }]);
  const { stdout } = await cliAt(rig.url)(
    "changes",
    "--unobserved",
    "--min-severity",
    "high",
    "--since",
    iso(START),
  );
  expect(stdout).toMatch(
    /^OBSERVED.*\n.* granted +default +reader +critical +public-details +cfo@example.com\n$/,
  );
});

test("an entry for a dropped push brings the listing forward, and is not taken for unobserved", async () => {
  const rig = await attributing();
  await rig.act(CFO, { default: "reader" }, { seen: false });
  await rig.wait(3);
  expect([await rig.actors(), rig.followUps("unobserved")]).toEqual([[CFO], []]);
});

test("entries from before the baseline, or for other calendars, are no news", async () => {
  const rig = await startRig({ config: { attribution: {} }, settle: false });
  for (const id of [CEO, CFO]) rig.google.workspace.share(id, { default: "reader" }, ADMIN);
  for (let reading = 0; reading < 3; reading++) {
    rig.advance(5 * MINUTE);
    await rig.tick();
  }
  expect(await rig.takeSummaries()).toHaveLength(1);
  expect([await rig.api.list("/v1/changes", { unobserved: true }), rig.siem.requests]).toEqual([[], []]);
});

test("a log of several pages is read whole, after a failure that surfaces, with few follow-ups", async () => {
  const rig = await attributing();
  await rig.act(CFO, manyRoles(1010, { domain: "rival.example" }));
  rig.google.faults.add({ method: "reports.activities", page: 2, error: "forbidden", times: 2 });
  await expect(rig.wait()).rejects.toThrow("Attribution: forbidden");
  await rig.wait();
  expect(new Set(await rig.actors())).toEqual(new Set([CFO]));
  expect(rig.followUps().length).toBeLessThanOrEqual(3);
});

test("an entry waits for a version that is stored but not published, though its calendar is unreadable", async () => {
  const rig = await attributing();
  await rig.act(CFO, { default: "reader" }, { lag: 90 * MINUTE, seen: false });
  const failing = { action: "put", match: /"version":2,.*"pk":"CALENDAR#/, fail: "before", times: 1000 };
  rig.faults.push(failing);
  await rig.sync(CEO);
  rig.google.refuse(CEO);
  await rig.store.calendars.amend(CEO, (calendar) =>
    switchGap(calendar, rig.now(), { cause: "unreadable", reason: "forbidden" }),
  );
  await rig.act(ADMIN, { [OUTSIDER]: "reader" }, { lag: 90 * MINUTE, seen: false });
  rig.advance(90 * MINUTE);
  await rig.invoke("renew");

  failing.times = 0;
  await rig.wait(14);
  expect(await rig.actors()).toEqual([CFO]);
  expect(rig.followUps("unobserved")).toMatchObject([{ data: { changes: [{ actor: { email: ADMIN } }] } }]);
});

test("what the log tells of a calendar that stays unreadable is alerted, with a link that shows it", async () => {
  const rig = await attributing();
  rig.google.refuse(CEO);
  await rig.act(CFO, { default: "reader" });
  await rig.wait(14);
  expect(rig.followUps("unobserved")).toMatchObject([
    { data: { severity: "critical", changes: [{ ruleId: "default", actor: { email: CFO } }] } },
  ]);
  expect(composeMessage(rig.followUps("unobserved")[0], "https://a.example").link).toBe(
    "https://a.example/#/changes?unobserved=true&calendar=ceo%40example.com",
  );
});

const EVE = "user:eve@rival.example";
const MAL = "user:mal@rival.example";

/** Two destinations, and two risky grants that the audit log tells of. If `type` is unobserved, no listing sees them. */
async function twoGrants(type, lagOfSecond = 0) {
  const rig = await attributing();
  const other = await receiver("other");
  rig.deploy({ alerts: [rig.siem.destination, other.destination] });
  await rig.act(CFO, { [EVE]: "reader" }, { seen: false });
  await rig.act(CFO, { [MAL]: "reader" }, { seen: type === "attributed", lag: lagOfSecond });
  if (type === "unobserved") await rig.act(CFO, { [EVE]: null, [MAL]: null }, { seen: false });
  await rig.sync(CEO);
  rig.advance(5 * MINUTE);
  const rulesToldTo = (target) =>
    target
      .events()
      .filter((event) => event.type === `calendar.acl.${type}`)
      .map(({ data }) => data.changes.map(({ ruleId }) => ruleId));
  return { rig, told: () => [rig.siem, other].map(rulesToldTo) };
}

test.each([
  ["attributed", "eve"],
  ["attributed", "mal"],
  ["unobserved", "eve"],
  ["unobserved", "mal"],
])(
  "a tick that has raised %s, and dies before it closes the entry of %s, tells nothing twice",
  async (type, name) => {
    const { rig, told } = await twoGrants(type);
    const match = new RegExp(`"grantee":"${name}@rival.example","level":"read".*"matchedAt"`);
    rig.faults.push({ action: "put", match, fail: "before" });
    await expect(rig.tick()).rejects.toThrow("Injected");
    await rig.wait(2);
    expect(told()).toEqual([[[EVE, MAL]], [[EVE, MAL]]]);
  },
);

test("a follow-up that only one destination has got reaches the other unchanged, though more entries have come", async () => {
  const { rig, told } = await twoGrants("attributed", 8 * MINUTE);
  rig.faults.push({ action: "put", match: /"destination":"other".*acl.attributed/, fail: "before" });
  await expect(rig.tick()).rejects.toThrow();
  await rig.wait(2);
  expect(told().map((followUps) => followUps.toSorted())).toEqual([
    [[EVE], [MAL]],
    [[EVE], [MAL]],
  ]);
});

test("neither the service nor doctor asks the audit log for anything that tells of meetings", async () => {
  const config = { attribution: { every: "5m" }, discovery: {}, people: {} };
  const rig = await startRig({ config });
  // Over a thousand entries, so that a second page is asked for too.
  rig.google.workspace.share(CEO, manyRoles(1010), CFO);
  const requests = [];
  const record = ({ request }) => requests.push(new URL(request.url, "http://google"));
  subscribe("http.server.request.start", record);
  onTestFinished(() => unsubscribe("http.server.request.start", record));
  const asked = () => {
    const ofLogs = requests.splice(0).filter(({ pathname }) => pathname.includes("/reports/"));
    const nameOf = ({ pathname, searchParams }) => [
      pathname.split("/").at(-1),
      ...searchParams.getAll("eventName"),
    ];
    return [...new Set(ofLogs.map((url) => nameOf(url).join(" ")))];
  };

  rig.advance(5 * MINUTE);
  await rig.invoke("renew");
  expect(requests.some(({ searchParams }) => searchParams.has("pageToken"))).toBe(true);
  // Calendar's other events hold titles and guests. The three logs of groups' members hold no meetings.
  expect(asked()).toEqual(["calendar change_calendar_acls", "admin", "groups", "groups_enterprise"]);

  const file = { internalDomains: ["example.com"], google: { admin: ADMIN }, ...config };
  await run(["doctor"], { cwd: folderWith({ "aclwatch.yaml": JSON.stringify(file) }), env: rig.google.env });
  expect(asked()).toEqual(["calendar change_calendar_acls"]);
});
