import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { inject, onTestFinished } from "vitest";
import { TOKENS } from "./api.ts";

export const SOURCE = resolve("packages/cli/src/main.ts");
export const MAIN = inject("cli") ?? SOURCE;

// Without it, every start of the CLI would compile its code anew.
const NODE_COMPILE_CACHE = resolve("node_modules/.cache/aclwatch");

// With it, a short command ends before its first garbage collection.
const YOUNG_HEAP = "--min-semi-space-size=16";

/** A scratch folder that holds `files`. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "aclwatch-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** Starts the CLI with `env` as its whole environment. */
export function start(args, { env = {}, cwd, input, command = [process.execPath, YOUNG_HEAP, MAIN] } = {}) {
  const child = spawn(command[0], [...command.slice(1), ...args], {
    env: { TZ: "UTC", NODE_COMPILE_CACHE, AWS_EC2_METADATA_DISABLED: "true", ...env },
    cwd,
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (chunk) => {
      output[stream] += chunk;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended = once(child, "close").then(([code]) => ({ code, ...output }));
  onTestFinished(() => child.kill("SIGKILL") && ended);
  return { child, output, ended };
}

export const run = (args, options) => start(args, options).ended;

export function clientEnv(url) {
  return { ACLWATCH_URL: url, ACLWATCH_TOKEN: TOKENS.ACLWATCH_ADMIN_TOKEN };
}

/** Returns a function that runs a CLI command against the server at `url`. */
export const cliAt =
  (url) =>
  (...args) =>
    run(args, { env: clientEnv(url) });

/** The same for a rig, whose queues are worked while the command runs. */
export const cliOf =
  (rig) =>
  (...args) =>
    rig.working(cliAt(rig.url)(...args));
