import { expect, test } from "vitest";
import { HOUR, MINUTE } from "#core/time";
import { cliOf, folderWith } from "#test/cli";
import { CEO, CFO } from "#test/factories";
import { EVE, STAFF, startWithGroups, TEMPS } from "#test/groups";
import { deleteItems } from "#test/table";

test("the commands see through groups, and verify their histories", async () => {
  const rig = await startWithGroups();
  const cli = cliOf(rig);
  await rig.setMembers(TEMPS, { [`user:${EVE}`]: "MEMBER" });
  const csv = async (...args) => (await cli(...args, "--format", "csv")).stdout;

  expect(await csv("groups")).toMatch(/staff@example.com,watching,1,1,.*\ntemps@example.com,watching,2,1,/);
  expect(await csv("history", `group:${TEMPS}`)).toContain(
    `granted,user:${EVE},,member,critical,external-write`,
  );
  expect(await csv("access", EVE)).toContain(`,${TEMPS} > ${STAFF}\n`);
  expect(await csv("findings")).toContain(`,${EVE},`);
  expect((await cli("history", CEO)).stderr).toContain(`${EVE} joined ${TEMPS}.`);

  const people = await cli("show", CFO, "--people", "--format", "csv");
  expect(people.stdout.trim().split("\n")).toEqual([
    "principal,role,ruleId,through,outsider,account",
    `${CFO},owner,user:${CFO},,,`,
    `${EVE},reader,group:${STAFF},${TEMPS} > ${STAFF},yes,`,
    `tom@example.com,reader,group:${STAFF},${TEMPS} > ${STAFF},,`,
  ]);
  expect(people.stderr.match(/Super administrators/g)).toHaveLength(1);

  const { stderr } = await cli("revoke", EVE);
  expect(stderr).toContain(`never edits a group. Remove ${EVE} from: ${TEMPS}.`);
  expect(stderr).toContain(
    `Through ${TEMPS}, which is in ${STAFF}, they keep access to ${CEO} (change events)`,
  );

  const checkpoint = `${folderWith({ "heads.json": (await cli("checkpoint")).stdout })}/heads.json`;
  expect((await cli("verify", "--checkpoint", checkpoint)).stderr).toContain(
    "5 versions of 2 calendars and 2 groups: intact",
  );
  await deleteItems(rig, /^VERSION#group:temps\S+ 0*1$/);
  expect(await cli("verify", `group:${TEMPS}`)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("removed"),
  });
});

test("the history under a new address leads to the old, and revoke finds the rules of either", async () => {
  const rig = await startWithGroups();
  const cli = cliOf(rig);
  await rig.change(CEO, { [`user:${CFO}`]: "reader" });
  rig.google.workspace.rename(CFO, "finance.chief@example.com");
  await rig.pass(HOUR, MINUTE, 6 * HOUR);
  expect((await cli("history", "finance.chief@example.com")).stderr).toContain(`aclwatch history ${CFO}`);
  expect((await cli("revoke", CFO, "--calendar", CEO)).stdout).toContain("user:finance.chief@example.com");
});
