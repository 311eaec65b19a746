import { appendFileSync } from "node:fs";
import { RESULTS } from "./results.ts";

/** How long a call to the real Calendar API is assumed to take. */
export const GOOGLE_MS = 100;

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

export const median = (values) => percentile(values, 0.5);

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

const round = (value) =>
  typeof value === "number" ? Number(value.toPrecision(3)).toLocaleString("en-US") : value;

/** Prints a Markdown table, and adds it to the results. `title` begins with its heading in docs/performance.md. */
export function report(title, headings, rows) {
  const line = (cells) => `| ${cells.map(round).join(" | ")} |\n`;
  const table = `\n## ${title}\n\n${line(headings)}|${"---|".repeat(headings.length)}\n${rows.map(line).join("")}`;
  process.stdout.write(`${table}\n`);
  appendFileSync(RESULTS, table);
}

/** Reports rows of `[figure, ours, baseline]`, and adds the ratio to each. */
export function compare(title, rows, baseline = "Against") {
  report(
    title,
    ["Figure", "Measured", baseline, "Ratio"],
    rows.map((row) => [...row, row[1] / row[2]]),
  );
}
