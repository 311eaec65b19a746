// Installs as a user would, on the machine's own Node. It needs npm's registry, so `npm test` leaves it out.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, start } from "#test/cli";
import { freePort } from "#test/ports";

const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_)|_prefix$/.test(name)),
  ),
  PATH,
};
const npm = (cwd, ...args) =>
  execFileSync("npm", args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });

function tarball() {
  const folder = folderWith();
  return join(folder, npm(process.cwd(), "pack", "--silent", "--pack-destination", folder).trim());
}

test.each([
  ["a tarball", tarball],
  ["a git URL", () => `git+file://${process.cwd()}`],
])("installed from %s, the demo runs, and ends with its launcher", async (_, source) => {
  const cwd = folderWith({ "package.json": "{}" });
  npm(cwd, "install", "--prefer-offline", source());
  for (const emulator of ["dynalite", "fauxqs"])
    expect(existsSync(join(cwd, "node_modules", emulator))).toBe(false);
  const command = [join(cwd, "node_modules/.bin/aclwatch")];
  const once = await start(["demo", "--once"], { command, cwd, env: { PATH } }).ended;
  expect(once).toMatchObject({ code: 0, stdout: expect.stringContaining("Alert [critical]") });

  const port = await freePort();
  const demo = start(["demo", "--port", String(port)], { command, cwd, env: { PATH } });
  const isUp = () =>
    fetch(`http://127.0.0.1:${port}/healthz`).then(
      ({ ok }) => ok,
      () => false,
    );
  await expect.poll(isUp).toBe(true);
  expect((await fetch(`http://127.0.0.1:${port}/app.js`)).status).toBe(200);
  demo.child.kill("SIGKILL");
  await expect.poll(isUp).toBe(false);
});

test("the lock file names no registry", () => {
  expect(readFileSync("package-lock.json", "utf8")).not.toContain('"resolved"');
});
