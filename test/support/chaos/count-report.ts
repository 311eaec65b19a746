// The simulation's global set-up. After the run it prints how often each invariant applied.
import { globSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Fewer seeds, as when one is repeated, need not meet every invariant. */
const ENOUGH_SEEDS = 12;

export function summarize(runs, names) {
  const rows = names.map((name) => {
    const own = runs.map(({ counts }) => counts[name] ?? 0);
    return { name, cases: own.reduce((a, b) => a + b, 0), seeds: own.filter(Boolean).length };
  });
  return {
    rows,
    idle: runs.length < ENOUGH_SEEDS ? [] : rows.flatMap(({ cases, name }) => (cases ? [] : name)),
  };
}

export default function setUp({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), "aclwatch-"));
  const file = join(folder, "counts.jsonl");
  writeFileSync(file, "");
  provide("countsFile", file);
  return () => {
    const runs = readFileSync(file, "utf8")
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    rmSync(folder, { recursive: true });
    if (runs.length === 0) return;
    // The names come from the code, so that an invariant that is never reached is missed too.
    const code = globSync(`${import.meta.dirname}/*.ts`).map((path) => readFileSync(path, "utf8"));
    const names = new Set([...code.join("").matchAll(/invariant\(\s*"(.+?)"/g)].map(([, name]) => name));
    const { idle, rows } = summarize(runs, [...names]);
    const lines = rows.map(
      ({ cases, name, seeds }) => `${String(cases).padStart(9)} ${String(seeds).padStart(6)}  ${name}`,
    );
    process.stdout.write(
      `    Cases  Seeds  Invariant, in ${runs.length} seeds that passed\n${lines.join("\n")}\n`,
    );
    if (idle.length === 0) return;
    process.stdout.write(`FAILED, as these never applied: ${idle.join("; ")}\n`);
    process.exitCode = 1;
  };
}
