import { expect, test } from "vitest";
import { cliAt, clientEnv, run, SOURCE } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { freePort } from "#test/ports";
import { startRig } from "#test/rig";

test("watch, status, history, show and unwatch", async () => {
  const rig = await startRig({ config: { calendars: [] } });
  const cli = cliAt(rig.url);
  expect(await cli("watch", "CEO@example.com", CFO)).toMatchObject({
    code: 0,
    stdout: `${CEO}: pending\n${CFO}: pending\n`,
  });
  await rig.tick();
  await rig.change(CEO, { [OUTSIDER]: "reader" });

  expect((await cli("status")).stdout).toMatch(
    /^ID +STATE +VERSION.*\nceo@example.com +watching +2 .*\ncfo@example.com +watching +1 /,
  );
  expect((await cli("history", CEO)).stdout).toMatch(
    /\n2 +\S+Z +push +granted +user:eve@rival.example +reader +high +external-details\n1 /,
  );
  expect(JSON.parse((await cli("history", CEO, "--format", "json")).stdout)).toEqual(
    await rig.api.versions(CEO),
  );
  expect((await cli("show", CEO, "--version", "1", "--format", "csv")).stdout).toBe(
    `id,type,value,role\nuser:${CEO},user,${CEO},owner\n`,
  );
  expect(JSON.parse((await cli("show", CEO, "--format", "json")).stdout)).toMatchObject({
    version: 2,
    rules: { length: 2 },
  });
  expect(await cli("unwatch", "nobody@example.com", CFO)).toMatchObject({
    code: 1,
    stdout: `${CFO}: stopped\n`,
  });
});

test("wrong usage is exit 2 and one clear line", async () => {
  const env = clientEnv(`http://127.0.0.1:${await freePort()}`);
  const cases = [
    [["frobnicate"], /unknown command/],
    [["status", "--format", "xml"], /table, json, jsonl, csv/],
    [["watch", CEO, "primary"], /differs by caller/],
    [["show", CEO, "--at", "03/04/2026"], /--at: .* is ambiguous/],
    [["show", CEO, "--at", "7d", "--version", "1"], /cannot be used with/],
    [["status"], /ACLWATCH_TOKEN is not set/, { ACLWATCH_TOKEN: "" }],
    [["status"], /ACLWATCH_URL must start with/, { ACLWATCH_URL: "127.0.0.1" }],
    [["status"], /HTTPS_PROXY must be/, { HTTPS_PROXY: "socks5://127.0.0.1" }],
  ];
  for (const [args, message, changed] of cases) {
    const { code, stdout, stderr } = await run(args, { env: { ...env, ...changed } });
    expect({ code, stdout, lines: stderr.trim().split("\n") }).toEqual({
      code: 2,
      stdout: "",
      lines: [expect.stringMatching(message)],
    });
  }
});

test("an unreachable server or a wrong token is exit 1 and one clear line", async () => {
  const { url } = await startRig();
  const down = await cliAt(`http://127.0.0.1:${await freePort()}`)("status");
  expect(down).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^aclwatch: Cannot reach .*ECONNREFUSED.*\n$/),
  });
  const refused = await run(["status"], { env: { ACLWATCH_URL: url, ACLWATCH_TOKEN: "wrong" } });
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^aclwatch: .* does not accept ACLWATCH_TOKEN.*\n$/),
  });
});

test("`node aclwatch` runs the command in a checkout", async () => {
  const command = [process.execPath, "aclwatch"];
  expect(await run(["watch", CEO, "--dry-run"], { command })).toMatchObject({ code: 0, stdout: `${CEO}\n` });
});

test("demo --once plays its story, past any proxy, and says that Google is simulated", async () => {
  const { code, stdout, stderr } = await run(["demo", "--once"], {
    command: [process.execPath, SOURCE],
    env: { HTTPS_PROXY: `http://127.0.0.1:${await freePort()}` },
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toContain("Google is simulated");
  expect(stdout.match(/(?<=Alert \[)\w+/g)).toEqual(["high", "critical", "info", "critical", "high"]);
  expect(stdout).toContain(
    "contractor@agency.example joined temps@example.com, and can now see event details on 2 calendars",
  );
  expect(stdout).toContain("done by assistant@example.com");
  expect(stdout).toMatch(/The owner, cfo@example.com, gets this mail.*\n +High risk: analyst@rival.example/);
  expect(stdout).toContain("+ granted default: no access -> reader");
});
