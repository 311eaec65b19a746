import { expect, test } from "vitest";
import { cliAt, run } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { startWorld } from "#test/world";

test("a script with a token of its own accepts, withdraws and lowers findings, and the activity names it", async () => {
  const prepare = (google) => {
    for (const id of [CEO, CFO]) google.share(id, { [OUTSIDER]: "reader" });
  };
  const { api, google, stack } = await startWorld({
    config: { calendars: [CEO, CFO], undo: { enabled: true } },
    prepare,
  });
  const admin = cliAt(stack.url);
  const made = await admin("tokens", "create", "nightly", "--role", "admin", "--expires", "90d");
  const script = (...args) => run(args, { env: { ACLWATCH_URL: stack.url, ACLWATCH_TOKEN: made.stdout } });
  await expect.poll(() => api.list("/v1/findings")).toHaveLength(2);

  const accepted = await script(
    "accept",
    "*",
    "*@rival.example",
    "--reason",
    "=Audit",
    "--until",
    "25/03/2099",
  );
  expect(accepted).toMatchObject({ code: 0, stderr: "Accepted 2 findings: 2 high.\n" });
  const [open, listed, missing] = await Promise.all([
    script("findings", "--fail-on", "low"),
    script("findings", "--state", "accepted", "--format", "csv"),
    script("accept", CEO, "public", "--reason", "x"),
  ]);
  expect(open).toMatchObject({
    code: 0,
    stderr: "No open finding. This covers the 2 watched calendars.\n",
  });
  expect(listed.stdout).toContain(",'=Audit,2099-03-25,token:nightly,");
  expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining("No open or accepted finding") });

  await script("unaccept", CFO, "Eve <eve@rival.example>");
  expect((await script("findings", "--state", "accepted", "--fail-on", "high")).code).toBe(1);
  await script("revoke", "eve@rival.example", "--calendar", CFO, "--to", "freebusyreader", "--apply");
  expect(google.roles(CFO)[OUTSIDER]).toBe("freeBusyReader");

  const printed = await Promise.all([
    admin("changes"),
    admin("acceptances"),
    admin("activity", "--by", "token:nightly"),
    admin("tokens"),
  ]);
  expect(printed.map(({ stdout }) => stdout)).toEqual(
    [
      /aclwatch, for token:nightly/,
      /it was withdrawn/,
      /Lower .*\n.* unaccept .*\n.* accept .* and 1 more .*\n$/,
      /nightly +admin/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  await admin("tokens", "revoke", "nightly");
  expect(await script("status")).toMatchObject({ code: 1, stderr: expect.stringContaining("401") });
});
