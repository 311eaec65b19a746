import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { choseNoPeople } from "#core/config/config";
import { loadConfig, withPolicyOf } from "#core/config/load";
import { parseYaml } from "#core/config/yaml";
import { HOUR, MINUTE } from "#core/time";
import { ADMIN, CEO, configOf, OUTSIDER } from "../../support/factories.ts";
import { EXPOSED, startWithGroups, withEve } from "../../support/groups.ts";

const README = readFileSync(new URL("../../../README.md", import.meta.url), "utf8");
const README_CONFIG = /```yaml\n(.*?)```/s.exec(README)[1];
const DEFAULT = { people: undefined };
const USERS = "admin.directory.user.readonly";
const GROUPS = "admin.directory.group.readonly";

test("with the README's own config, an outsider in a group is a finding", async () => {
  const config = { ...DEFAULT, ...parseYaml(Buffer.from(README_CONFIG), "README.md").value };
  const rig = await startWithGroups({ config, prepare: withEve });
  expect([await rig.findings(), rig.summaries.length, rig.told()]).toEqual([[EXPOSED[0]], 1, []]);
});

test.each([
  [{ google: { admin: ADMIN } }, {}, false],
  [{ google: { admin: ADMIN }, people: true }, {}, false],
  [{ google: { admin: ADMIN }, people: { every: "1h" } }, { every: HOUR }, false],
  [{ google: { admin: ADMIN }, people: false }, undefined, true],
  [{ people: false }, undefined, true],
  [{}, undefined, false],
])("the config %j gives people %j; chosen off: %s", (file, people, isChosen) => {
  const { config } = configOf(file);
  expect([config.people, choseNoPeople(config)]).toEqual([people, isChosen]);
});

test.each([true, {}])("people: %j is refused without an administrator", (people) => {
  expect(() => configOf({ people })).toThrow("people: needs google.admin");
});

test("a config that is checked has groups and people on by default too", () => {
  const on = loadConfig(Buffer.from(README_CONFIG), {}).config;
  const off = configOf({ people: false }).config;
  expect(withPolicyOf(README_CONFIG, on)).toMatchObject({ config: { people: {} }, lacksPeople: false });
  expect(withPolicyOf(README_CONFIG, off).lacksPeople).toBe(true);
  const { config, lacksPeople } = withPolicyOf(`${README_CONFIG}people: false`, on);
  expect([config.people, choseNoPeople(config), lacksPeople]).toEqual([undefined, true, false]);
});

test("an upgrade that turns them on sends one summary, and no other alert", async () => {
  const rig = await startWithGroups({ config: { people: false }, prepare: withEve });
  rig.deploy(DEFAULT);
  await rig.pass(MINUTE, MINUTE, MINUTE, MINUTE, HOUR, HOUR);
  expect([await rig.findings(), rig.told()]).toEqual([EXPOSED, ["finding.summary critical"]]);
});

test.each([
  [[USERS, GROUPS], true],
  [[USERS, GROUPS], false],
  [[GROUPS], true],
  [[GROUPS], false],
])(
  "without %j, calendars are still alerted, and one problem names the remedy (groups: %s)",
  async (missing, hasGroups) => {
    const rig = await startWithGroups({ config: { people: false }, prepare: hasGroups ? withEve : () => {} });
    const { oauth } = rig.google;
    const granted = oauth.delegatedScopes;
    oauth.delegatedScopes = granted.filter((scope) => !missing.includes(scope));
    const pass = async (...waits) => {
      for (const wait of waits) {
        rig.advance(wait);
        // A tick fails while the directory is refused, once it has done the rest of its work.
        await rig.invoke("renew").catch((error) => expect(error.message).toContain("People:"));
        await rig.drain();
      }
    };
    rig.deploy(DEFAULT);
    await pass(MINUTE, MINUTE, MINUTE, HOUR, HOUR, MINUTE);
    await rig.change(CEO, { [OUTSIDER]: "reader" });
    expect([rig.told(), await rig.findings()]).toEqual([
      ["service.degraded high", "calendar.acl.changed high"],
      [`${CEO} ${OUTSIDER} external-details`],
    ]);
    const { problems } = await rig.api.get("/v1/health");
    expect(problems).toHaveLength(1);
    for (const told of [problems[0], rig.siem.events()[0]])
      expect(JSON.stringify(told)).toMatch(/admin.directory.group.readonly, or set `people: false`/);

    rig.siem.requests.length = 0;
    oauth.delegatedScopes = granted;
    await pass(HOUR, MINUTE, MINUTE, MINUTE, MINUTE, HOUR);
    expect(rig.siem.events().map(({ type }) => type)).toEqual([
      "service.recovered",
      ...(hasGroups ? ["finding.summary"] : []),
    ]);
    expect((await rig.api.get("/v1/health")).ok).toBe(true);
  },
);
