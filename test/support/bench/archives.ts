import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { expect } from "vitest";
import { diffRules } from "#core/history/change";
import { nextVersion, serialize } from "#core/history/version";
import { DAY } from "#core/time";
import { rule } from "../factories.ts";
import { PEAK_MEMORY } from "./bundles.ts";
import { FULL } from "./results.ts";

export const LARGEST = Number(process.env.VERSIONS ?? (FULL ? 1_000_000 : 100_000));
const PER_CALENDAR = 20;

/** An archive's lines, for calendars of five rules of which one changes in each version. */
function* linesOf(count) {
  const hash = createHash("sha256");
  const line = (type, data) => {
    const json = `${JSON.stringify({ type, data })}\n`;
    hash.update(json);
    return json;
  };
  yield line("aclwatch-archive", { format: 1, savedAt: new Date().toISOString() });
  for (let index = 0; index < count / PER_CALENDAR; index++) {
    const calendarId = `u${index}@example.com`;
    let lines = line("calendar", {
      id: calendarId,
      watched: true,
      source: "api",
      version: PER_CALENDAR,
      seenSince: 0,
    });
    let head: unknown;
    for (let number = 1; number <= PER_CALENDAR; number++) {
      const rules = [0, 1, 2, 3, 4].map((step) =>
        rule(`user:u${index + step}@example.com`, step || number % 2 ? "reader" : "writer"),
      );
      const changes = diffRules(head?.rules ?? [], rules).map((each) => ({
        ...each,
        severity: "info",
        policy: null,
      }));
      const listing = { rules, startedAt: number * DAY, endedAt: number * DAY + index };
      head = nextVersion(head, { calendarId, listing, changes, trigger: "push" });
      lines += line("version", { calendarId, version: number, hash: head.hash, text: serialize(head) });
    }
    yield lines;
  }
  yield line("end", { sha256: hash.copy().digest("hex") });
}

export const writeArchive = (path, count) => pipeline(linesOf(count), createGzip(), createWriteStream(path));

/** Runs the built command, and returns its seconds and its peak memory. */
export async function measure(args, env, expected, main = "dist/main.js") {
  const start = performance.now();
  const stderr = await text(spawn(process.execPath, [...PEAK_MEMORY, main, ...args], { env }).stderr);
  expect(stderr).toContain(expected);
  return [(performance.now() - start) / 1000, Number(stderr.trim().split("\n").at(-1))];
}
