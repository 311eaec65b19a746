import { expect, test } from "vitest";
import { MINUTE } from "#core/time";
import { cliOf } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";

test("the commands answer an offboarding and an incident, and do not pass for finished during a rebuild", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO], attribution: {} } });
  const cli = cliOf(rig);
  await rig.change(CEO, { [OUTSIDER]: "reader" }, CFO);
  await rig.change(CFO, { "user:eve.example@gmail.com": "reader", "group:all@rival.example": "reader" }, CEO);
  rig.advance(5 * MINUTE);
  await rig.tick();
  const rules = async (...args) =>
    JSON.parse((await cli(...args, "--format", "json")).stdout).map(({ ruleId }) => ruleId);

  expect((await cli("revoke", "rival.example")).stderr).toMatch(
    /\*@rival.example covers .* finds 2 rules.*Nothing to do/s,
  );
  expect(await rules("revoke", "*@rival.example")).toEqual([OUTSIDER, "group:all@rival.example"]);
  expect(await rules("revoke", "EveExample@gmail.com")).toEqual(["user:eve.example@gmail.com"]);
  expect(await rules("changes", "--actor", `Finance Chief <${CFO}>`)).toEqual([OUTSIDER]);

  expect((await cli("rebuild")).code).toBe(0);
  expect((await cli("status", "--summary")).stdout).toContain("A rebuild is under way: 0 of 2 done");
  expect(await cli("revoke", "*@rival.example")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("A rebuild is under way"),
  });
  await rig.tick();
  expect((await cli("status", "--summary")).stdout).not.toContain("rebuild");
});
