import { expect, test } from "vitest";
import { sha256 } from "#core/digest";
import { serialize } from "#core/history/version";
import { DAY, HOUR, iso, MINUTE } from "#core/time";
import { pathOf, TOKENS } from "#test/api";
import { cliAt, run } from "#test/cli";
import { START, testClock } from "#test/clock";
import { CEO, CFO, OUTSIDER, rule, versionAfter } from "#test/factories";
import { EVE, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";
import { deleteItems } from "#test/table";

const HOSTILE = '<script>alert(1)</script> & "so\u202e on';
const SAM = "user:sam@partner.example";

const rowsOf = async (rig, query) =>
  Object.groupBy(await rig.api.list("/v1/report", query), ({ type }) => type);
const wordsOf = (html) =>
  html
    .replace(/<style>.*<\/style>|<\/?(bdi|time|span)[^>]*>/gs, "")
    .replace(/<[^>]+>/g, " ")
    .replace(/\s+/g, " ");
const digestsIn = (html) => html.match(/[\da-f]{64}/g);

/** A period with something for every section, and changes before and after it. */
async function period() {
  const rig = await startWithGroups({ config: { attribution: {}, undo: { enabled: true } } });
  const post = (path, body) => rig.working(rig.api.request("POST", path, { body }));
  await rig.change(CFO, { [SAM]: "reader" });
  await rig.pass(HOUR);
  const since = iso(rig.now());
  await rig.change(CEO, { [OUTSIDER]: "reader", "user:ann@example.com": "reader" }, CFO);
  await rig.pass(HOUR);
  await rig.change(CEO, { [OUTSIDER]: "writer" }, CEO);
  await rig.pass(HOUR, HOUR);
  await post(`${pathOf(CEO)}/revoke`, { principal: OUTSIDER, apply: true });
  await post("/v1/acceptances", { calendarId: CFO, ruleId: SAM, reason: HOSTILE });
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: "MEMBER" });
  rig.google.refuse(CFO);
  await rig.sync(CFO);
  await rig.pass(HOUR);
  const until = iso(rig.now());
  rig.google.faults.clear();
  // No tick comes before this change, so that no recheck can tell that it was made after the period.
  rig.advance(HOUR);
  await rig.change(CEO, { default: "reader" });
  await rig.tick();
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: null });
  await rig.pass(DAY);
  return Object.assign(rig, { period: { since, until } });
}

test("a report has what happened in its period, and how things stood at its end", async () => {
  const rig = await period();
  const { stdout, ...rest } = await run(
    ["report", "--since", rig.period.since, "--until", rig.period.until],
    {
      env: { ACLWATCH_URL: rig.url, ACLWATCH_TOKEN: TOKENS.ACLWATCH_READ_TOKEN },
    },
  );
  expect(rest).toEqual({ code: 0, stderr: "" });
  const words = wordsOf(stdout);
  for (const expected of [
    /Blind times 1 gap; \d outages Outsiders\S+ access 2 outsiders on 2 calendars Serious changes 3 changes, none not ended/,
    /What aclwatch changed 1 rule Verification Intact .11 versions. Calendars covered 2 calendars and 2 groups/,
    /2 h unreadable forbidden cfo@example.com/,
    `${EVE} ${CEO} change events ${TEMPS}, in ${STAFF}`,
    `sam@partner.example ${CFO} see event details accepted as last seen`,
    // Widening a rule does not end its first grant.
    /can now see event details .before: no access. by cfo@example.com 3 h until/,
    /can now change events .before: could see event details. by ceo@example.com 2 h until/,
    /eve@outside.test joined temps@example.com [^.]+ 3 h until/,
    /from .change events. to .no access. for token:ACLWATCH_ADMIN_TOKEN done/,
  ])
    expect(words).toMatch(expected);
  expect(words).toContain(`Version 5 of ${CEO} may have been in force at the period&#39;s end`);
  expect(words).not.toMatch(/ann@example|public/);
  expect(stdout).toContain("&lt;script&gt;alert(1)&lt;/script&gt; &amp; &quot;so on");
  expect(stdout).not.toMatch(/<script|src=|href="[^#]|url\(|@import/);

  const heads = { [CEO]: 4, [CFO]: 2, [`group:${STAFF}`]: 1, [`group:${TEMPS}`]: 2 };
  let lines = "";
  for (const [id, version] of Object.entries(heads))
    lines += `${id} ${version} ${(await rig.store.versions.get(id, version)).hash}\n`;
  const [{ digest }] = await rig.api.list("/v1/checkpoints");
  expect(digestsIn(stdout)).toEqual([digest, sha256(lines)]);

  // Every row can start a page.
  expect(await rowsOf(rig, { ...rig.period, limit: 1 })).toEqual(await rowsOf(rig, rig.period));
  expect((await rowsOf(rig, { since: rig.period.until })).change).toMatchObject([
    { ruleId: "default", stood: { ended: false, until: (await rig.api.calendar(CEO)).checkedAt } },
  ]);
});

test("it says from when to when each calendar was covered, and lists what only the audit log saw", async () => {
  const rig = await startRig({ config: { attribution: {} } });
  rig.advance(HOUR);
  const since = iso(rig.now());
  rig.advance(HOUR);
  await rig.api.watch(CFO).then(rig.tick);
  rig.google.channels.drop = 1;
  for (const role of ["reader", null]) rig.google.share(CEO, { default: role }, CEO);
  for (let ticks = 0; ticks < 3; ticks++) await rig.tick().then(() => rig.advance(10 * MINUTE));
  await rig.api.unwatch(CEO).then(rig.tick);
  rig.advance(HOUR);
  const { calendar, change, gap } = await rowsOf(rig, { since });
  expect(gap).toMatchObject([{ calendarId: CEO, cause: "stopped", until: null }]);
  expect(calendar).toMatchObject([
    { calendarId: CEO, isNew: false, seen: { from: since, to: gap[0].since } },
    { calendarId: CFO, isNew: true },
  ]);
  expect(Date.parse(calendar[1].seen.from) - Date.parse(since)).toBeGreaterThanOrEqual(HOUR);
  expect(change).toMatchObject([{ ruleId: "default", actor: { email: CEO }, stood: null }]);

  const early = await cliAt(rig.url)("report", "--since", "2020-01-01", "--until", "2020-03-31");
  expect(wordsOf(early.stdout)).toMatch(/2 calendars not read by its end.* No calendar was covered/);
});

test("it finds what verify finds, at the seam of a long chain too, and exits 1", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO, "admin@example.com"] } });
  let head = await rig.store.versions.head(CEO);
  const { rules } = head;
  while (head.version < 120) {
    head = versionAfter(head, [...rules, rule(`user:${head.version}@example.com`)], rig.now());
    await rig.store.versions.commit(head);
  }
  await rig.store.calendars.update(await rig.store.calendars.get(CEO), (current) => ({
    ...current,
    version: 120,
    published: 120,
  }));
  rig.advance(DAY);
  await rig.tick();
  const forge = async (id, number) => {
    const version = await rig.store.versions.get(id, number);
    const text = serialize({ ...version, rules: [] });
    await rig.store.versions.restore([{ ...version, text, hash: sha256(text) }]);
  };
  await forge(CEO, 50);
  await forge("admin@example.com", 1);
  await deleteItems(rig, /^(CALENDAR#cfo|VERSION#ceo.* 0+101$)/);

  const cli = cliAt(rig.url);
  const [{ digest }] = await rig.api.list("/v1/checkpoints");
  const expected = JSON.parse((await cli("verify", "--digest", digest, "--format", "json")).stdout);
  expect(expected.map(({ problem }) => problem)).toEqual(["rewritten", "altered", "removed", "removed"]);
  for (const limit of [1, 1000])
    expect((await rowsOf(rig, { since: "1h", limit })).chain.flatMap(({ breaches }) => breaches)).toEqual(
      expected,
    );

  await rig.store.versions.restore([{ ...(await rig.store.versions.head(CEO)), text: "{}" }]);
  await rig.store.checkpoints.savePart(digest, 0, []);
  const { code, stdout } = await cli("report", "--since", iso(START));
  expect([code, wordsOf(stdout)]).toEqual([
    1,
    expect.stringMatching(
      /Verification Failed.* ceo@example.com is missing from this report.* has been altered/,
    ),
  ]);
});

test("a period that is missing, backwards or still to come is refused", async () => {
  const cli = cliAt((await startRig({ clock: testClock(Date.now()) })).url);
  for (const [args, cause] of [
    [[], "--since"],
    [["--since", "1d", "--until", "2d"], "is later than until"],
    [["--since", "2099-01-01"], "is in the future"],
  ])
    expect(await cli("report", ...args)).toEqual({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining(cause),
    });
});

test("it cautions once of what a new calendar exposed for a while", async () => {
  const team = "team@group.calendar.google.com";
  const rig = await startWithGroups({ config: { discovery: {} } });
  const other = await receiver("other");
  rig.deploy({ alerts: [rig.siem.destination, other.destination] });
  const { workspace } = rig.google;
  await rig.pass(MINUTE);
  workspace.addCalendar(team, { [`user:${CFO}`]: "owner", default: "reader" }, { dataOwner: CFO });
  await rig.pass(DAY);
  await rig.change(team, { default: null });
  const words = wordsOf((await cliAt(rig.url)("report", "--since", "2020-01-01")).stdout);
  expect(
    words.match(/1 finding that the serious changes do not show. Newly found: .{1,60} anyone can see/g),
  ).toHaveLength(1);
});

test.each([[{ format: 1 }], [{}]])("an item %j among the versions is reported", async (fields) => {
  const rig = await startRig();
  await rig.table.put({ pk: `VERSION#${CEO}`, sk: "planted", ...fields });
  const { chain, warning } = await rowsOf(rig, { since: "1h" });
  expect(chain[0].breaches).not.toEqual([]);
  expect(warning).toContainEqual({
    type: "warning",
    kind: "damaged",
    text: expect.stringContaining("is missing from this report"),
  });
});

test("a page that has run out of time still ends between two calendars", async () => {
  const prepare = (google) => google.share(CEO, { [OUTSIDER]: "reader", [SAM]: "reader" });
  const rig = await startRig({ config: { calendars: [CEO, CFO], attribution: {} }, prepare });
  rig.faults.push({ action: "query", match: /VERSION#ceo/, before: () => rig.elapse(9000) });
  const { items } = await rig.api.get("/v1/report", { since: iso(rig.now()) });
  expect(items.flatMap(({ calendarId }) => calendarId ?? [])).toEqual([CEO, CEO, CEO]);
});
