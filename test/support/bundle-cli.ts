// Global setup. The tests start the CLI hundreds of times, and a bundle saves over a third of each start.
import { rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";

export default async function setup(project) {
  const outdir = resolve(`node_modules/.cache/aclwatch/cli-${process.pid}`);
  await build({
    entryPoints: ["packages/cli/src/main.ts"],
    outdir,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    platform: "node",
    format: "esm",
    // It has native code.
    external: ["level"],
    banner: { js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);' },
  });
  project.provide("cli", join(outdir, "main.mjs"));
  return () => rmSync(outdir, { recursive: true });
}
