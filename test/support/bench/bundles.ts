import { execFile } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { BUNDLING } from "../bundling.ts";
import { folderWith } from "../cli.ts";

/**
 * Node flags that make a process print its peak memory in MB as its last line on stderr. They read Linux's
 * /proc, because `maxRSS` would count the parent's memory.
 */
export const PEAK_MEMORY = [
  "--import",
  `data:text/javascript,import { readFileSync } from "node:fs";
  process.on("exit", () => console.error(parseInt(readFileSync("/proc/self/status", "utf8").split("VmHWM:")[1]) / 1024))`,
];

/** What Lambda's runtime passes to Node in a function of 512 MB. */
export const LAMBDA_HEAP = ["--max-semi-space-size=25", "--max-old-space-size=461"];

/** Bundles `contents` as a deploy bundles a function. `run` starts it in a process of its own. */
export async function bundleOf(contents) {
  const outfile = join(folderWith(), "bundle.mjs");
  await build({
    ...BUNDLING,
    stdin: { contents, resolveDir: process.cwd() },
    outfile,
    minify: true,
    keepNames: true,
  });
  const run = (env = {}, flags = []) => promisify(execFile)(process.execPath, [...flags, outfile], { env });
  return { run, megabytes: statSync(outfile).size / 1e6 };
}

/** Bundles a Lambda handler into a program that handles the event in `EVENT`, if there is one, and exits. */
export function functionBundle(name) {
  return bundleOf(`
    import { handler } from "./functions/${name}.ts";
    const context = { awsRequestId: "bench", getRemainingTimeInMillis: () => 120000 };
    if (process.env.EVENT) console.log(JSON.stringify(await handler(JSON.parse(process.env.EVENT), context)));
    process.exit();`);
}

/** The environment variables that Lambda and the deploy would give a function, aimed at the rig's servers. */
export function environmentOf(rig) {
  const { dynamodb, sqs } = rig.wire.access;
  const role = {
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "role",
    AWS_SECRET_ACCESS_KEY: "role",
    AWS_EC2_METADATA_DISABLED: "true",
  };
  return {
    ...rig.settings(),
    ...role,
    ...rig.wire.settings,
    AWS_ENDPOINT_URL_DYNAMODB: dynamodb.endpoint,
    AWS_ENDPOINT_URL_SQS: sqs.endpoint,
  };
}
