// Part of `npm run lint`. A capability of the service may import only from those before it.
import { globSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const ORDER = [
  "old-data",
  "unknowns",
  "directory",
  "alerts",
  "auth",
  "findings",
  "groups",
  "health",
  "queries",
  "plans",
  "sync",
  "evidence",
  "worker",
  "schedule",
];

const cwd = join(import.meta.dirname, "src");
/** The files at the top are in no capability, and all may import them. */
const capabilityOf = (file: string): string | undefined =>
  file.includes(sep) ? file.split(sep)[0] : undefined;

function problemsIn(file: string): string[] {
  const own = capabilityOf(file);
  if (own && !ORDER.includes(own)) return [`${file}: its folder is not in the order of capabilities.`];
  const allowed = ORDER.slice(0, ORDER.indexOf(own ?? "") + 1);
  return [...readFileSync(join(cwd, file), "utf8").matchAll(/"(\.\.?\/[^"]+)"/g)].flatMap(([, path = ""]) => {
    const other = capabilityOf(join(dirname(file), path));
    return !other || allowed.includes(other) ? [] : `${file} imports from ${other}, which comes after it.`;
  });
}

for (const problem of globSync("**/*.ts", { cwd, exclude: ["**/*.test.ts"] }).flatMap(problemsIn)) {
  process.stderr.write(`${problem}\n`);
  process.exitCode = 1;
}
