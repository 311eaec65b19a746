import { expect, test } from "vitest";
import { cliAt } from "#test/cli";
import { ADMIN, CEO, CFO, OUTSIDER } from "#test/factories";
import { startWorld } from "#test/world";

const EVE = "eve@rival.example";

test("revoke plans, then removes a person everywhere, says what remains, and reports a partial failure", async () => {
  const prepare = (google) => {
    for (const id of [ADMIN, CEO, CFO]) google.share(id, { [OUTSIDER]: "reader" });
    google.share(CEO, { "domain:rival.example": "freeBusyReader" });
  };
  const { google, stack } = await startWorld({
    config: { undo: { enabled: true }, calendars: [ADMIN, CEO, CFO] },
    prepare,
  });
  const cli = cliAt(stack.url);
  const holders = () => [ADMIN, CEO, CFO].filter((id) => google.roles(id)[OUTSIDER]);
  expect(await cli("revoke", EVE)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("3 steps: 3 planned. Nothing was written; add --apply."),
  });
  expect(holders()).toHaveLength(3);

  google.faults.add({ method: "acl.delete", calendarId: CFO, error: "forbidden" });
  const { code, stdout, stderr } = await cli("revoke", EVE, "--apply");
  expect([code, holders()]).toEqual([1, [CFO]]);
  expect(stdout).toMatch(/admin@.* done\nceo@.* done\ncfo@.* failed +forbidden/);
  expect(stderr).toContain("2 of 3 calendars");
  expect(stderr).toContain(
    "What everyone at rival.example has, they have too: to see free/busy times on 1 calendar.",
  );
  expect((await cli("revoke", EVE, "--calendar", CFO, "--apply")).code).toBe(0);
  expect([holders(), (await cli("actions")).stdout.match(/Revoke/g).length]).toEqual([[], 4]);
});

test("our own grant is not reverted, and restore takes it back", async () => {
  const policy = { rules: { "public-details": { action: "revert" } } };
  const { api, google, stack } = await startWorld({ config: { undo: { enabled: true }, policy } });
  const cli = cliAt(stack.url);
  expect((await cli("grant", CEO, "public", "reader", "--apply")).code).toBe(0);
  expect([google.roles(CEO).default, (await api.list("/v1/actions")).length]).toEqual(["reader", 1]);
  expect((await cli("restore", CEO, "--to", "1", "--apply")).stdout).toMatch(/delete +default +reader +done/);
  expect((await cli("history", CEO)).stdout).toMatch(
    /\n3 .* undo +revoked .* aclwatch, for token:\w+\n2 .* undo +granted .* aclwatch, for token:\w+\n/,
  );
});

test("without undo, --apply explains how to turn it on", async () => {
  const { stack } = await startWorld({ prepare: (google) => google.share(CEO, { default: "reader" }) });
  expect(await cliAt(stack.url)("revoke", "public", "--apply")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Undo is off. To turn it on"),
  });
});
