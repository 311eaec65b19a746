import { expect, test } from "vitest";
import { clientEnv, cliOf, MAIN, run } from "#test/cli";
import { CEO } from "#test/factories";
import { startRig } from "#test/rig";

const idOf = (key) => `c_${key}@group.calendar.google.com`;
const NAMES = {
  board: "Café board",
  papers: "Café board papers",
  one: "Team",
  two: "TEAM\u001b",
  impostor: CEO,
  ghost: "ghost@example.com",
};
const BOARD = idOf("board");
const EVE = "eve@rival.example";

async function start() {
  const prepare = ({ workspace }) => {
    for (const [key, name] of Object.entries(NAMES))
      workspace.addCalendar(idOf(key), { [`user:${CEO}`]: "owner" }, { name });
  };
  const rig = await startRig({
    config: { discovery: { secondary: true }, undo: { enabled: true } },
    prepare,
  });
  await rig.change(BOARD, { [`user:${EVE}`]: "reader" });
  return { rig, cli: cliOf(rig) };
}

test("every command takes an exact name, and says which id it chose", async () => {
  const { rig, cli } = await start();
  const name = "CAFE\u0301 BOARD";
  for (const [args, output] of [
    [["history", name], `user:${EVE}`],
    [["show", name], EVE],
    [["diff", name, "1"], `user:${EVE}`],
    [["changes", "--calendar", name, "--principal", `Eve <${EVE}>`], BOARD],
    [["findings", "--calendar", name], BOARD],
    [["verify", name, BOARD], ""],
    [["restore", name, "--to", "1"], `${BOARD}  delete`],
    [["grant", name, `mailto:${EVE}`, "FreeBusyREADER"], "freeBusyReader"],
    [["revoke", `Eve <${EVE}>`, "--calendar", name], `${BOARD}  delete`],
    [["watch", name, "--as", `Chief <${CEO}>`, "--dry-run"], `${BOARD} as ${CEO}`],
    [["unwatch", name], `${BOARD}: stopped`],
  ]) {
    expect(await cli(...args), args[0]).toEqual({
      code: 0,
      stdout: expect.stringContaining(output),
      stderr: expect.stringContaining(`"${name}" is ${BOARD}, "Café board"`),
    });
  }
  expect((await rig.api.list("/v1/calendars", { state: "stopped" })).map(({ id }) => id)).toEqual([BOARD]);
});

test("a part of a name does for a read, and a write only lists it", async () => {
  const { rig, cli } = await start();
  expect(await cli("show", "papers")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining(idOf("papers")),
  });
  for (const args of [
    ["unwatch", CEO, "papers"],
    ["watch", "papers"],
    ["restore", "papers", "--to", "1", "--apply"],
    ["grant", "papers", EVE, "reader", "--apply"],
    ["revoke", EVE, "--calendar", "papers", "--apply"],
  ]) {
    const stderr = expect.stringMatching(/named exactly "papers".*\n {2}c_papers@/);
    expect(await cli(...args), args[0]).toEqual({ code: 2, stdout: "", stderr });
  }
  expect(await rig.api.list("/v1/calendars", { state: "stopped" })).toEqual([]);
});

test("namesakes are listed, and a name never stands in for an id", async () => {
  const { cli } = await start();
  expect(await cli("selftest", "team")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/"team" matches 2 calendars.*\n {2}c_one@.*"Team".*\n {2}c_two@.*"TEAM"/),
  });
  expect(await cli("show", "nothing")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("No calendar"),
  });
  expect((await cli("unwatch", `Chief <${CEO}>`)).stdout).toBe(`${CEO}: stopped\n`);
  expect(await cli("unwatch", NAMES.ghost)).toEqual({
    code: 1,
    stdout: "",
    stderr: `${NAMES.ghost} has never been watched.\n`,
  });
});

test("only a table on a terminal shows names, and fits its width", async () => {
  const { rig, cli } = await start();
  const terminal = "data:text/javascript,Object.assign(process.stdout, { isTTY: true, columns: 60 })";
  const options = {
    env: { ...clientEnv(rig.url), NO_COLOR: "1" },
    command: [process.execPath, "--import", terminal, MAIN],
  };
  for (const args of [
    ["changes"],
    ["findings"],
    ["access", EVE],
    ["alerts"],
    ["revoke", EVE],
    ["checkpoint"],
  ]) {
    const { stdout } = await rig.working(run([...args, "--format", "table"], options));
    expect(stdout, args[0]).toContain('"Café board" c_board@…');
    expect(stdout, args[0]).not.toMatch(/.{61}/);
  }
  const piped = (await cli("revoke", EVE)).stdout;
  expect(piped.split("\n")[1]).toBe(`${BOARD}  delete  user:${EVE}  reader         planned`);
  const jsonl = ["checkpoint", "--format", "jsonl"];
  expect((await run(jsonl, options)).stdout).toBe((await cli(...jsonl)).stdout);
});
