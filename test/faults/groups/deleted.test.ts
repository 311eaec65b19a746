import { expect, test } from "vitest";
import { HOUR, iso, MINUTE } from "#core/time";
import { pathOf } from "../../support/api.ts";
import { CEO, CFO } from "../../support/factories.ts";
import { EVE, EXPOSED, STAFF, startWithGroups, TEMPS, withEve } from "../../support/groups.ts";

const accessOf = (rig, query) => rig.api.list("/v1/access", { principal: EVE, ...query });

test("the access of a deleted group's members ends, and its past stays", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  const before = iso(rig.now());
  rig.google.workspace.groups.delete(STAFF);
  await rig.pass(HOUR, MINUTE);
  const people = await rig.api.list(`${pathOf(CEO)}/people`);
  expect([await accessOf(rig), people.map(({ principal }) => principal)]).toEqual([[], [CEO]]);
  expect(await rig.findings()).toEqual([CEO, CFO].map((id) => `${id} group:${STAFF} stale-grantee`));
  expect(await accessOf(rig, { at: before })).toHaveLength(2);

  await rig.pass(HOUR, HOUR);
  expect(await rig.api.get(`/v1/groups/${STAFF}`)).toMatchObject({ version: 2, outsiderCount: 0 });
  expect((await rig.api.get("/v1/health")).ok).toBe(true);
});

test("a deleted group lets nobody in through the group that still lists it, until it is back", async () => {
  const rig = await startWithGroups({ prepare: withEve });
  const { groups } = rig.google.workspace;
  const members = groups.get(TEMPS);
  groups.delete(TEMPS);
  await rig.pass(HOUR, MINUTE);
  expect([await accessOf(rig), await rig.findings(), rig.told()]).toEqual([[], [], []]);

  groups.set(TEMPS, members);
  await rig.pass(HOUR, HOUR);
  expect([await rig.findings(), rig.told()]).toEqual([EXPOSED, ["group.members.changed critical"]]);
});
