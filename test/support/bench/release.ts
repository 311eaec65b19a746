import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The last release whose `serve` ran on emulators of DynamoDB and SQS. */
export const BASELINE = "7d5e0b3";

/** Returns a folder in which that release is installed and built. It is kept for the next run. */
export function baselineCheckout() {
  const folder = join(tmpdir(), `aclwatch-${BASELINE}`);
  if (existsSync(join(folder, "dist/main.js"))) return folder;
  mkdirSync(folder, { recursive: true });
  const input = execFileSync("git", ["archive", BASELINE], { maxBuffer: 2 ** 30 });
  execFileSync("tar", ["-x"], { cwd: folder, input });
  execFileSync("npm", ["ci", "--prefer-offline"], { cwd: folder, stdio: "ignore" });
  return folder;
}
