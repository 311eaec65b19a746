import * as z from "zod";

/** The stages of a selftest, in the order in which they are tried. */
const HOPS = ["list", "schedule", "watch", "push", "queue", "stop"] as const;

export const hopSchema = z.object({
  name: z.enum(HOPS),
  outcome: z.enum(["ok", "skipped", "failed"]),
  milliseconds: z.int().nullable(),
  /** What happened and, after a failure, what to do. */
  detail: z.string(),
});
export type Hop = z.infer<typeof hopSchema>;

/**
 * One test of the path from Google to the worker. Its id is also the id of the channel that it opens. Times
 * are epoch milliseconds.
 */
export const selftestSchema = z.object({
  id: z.string(),
  calendarId: z.string(),
  createdAt: z.number(),
  hops: z.array(hopSchema),
  /** The tick that runs it. */
  takenBy: z.string().optional(),
  /** When that tick asked Google for the channel. */
  watchedAt: z.number().optional(),
  endedAt: z.number().optional(),
  revision: z.int(),
});
export type Selftest = z.infer<typeof selftestSchema>;

export function hopOf({ hops }: Selftest, name: Hop["name"]): Hop | undefined {
  return hops.find((hop) => hop.name === name);
}

/** Adds the results of hops. A hop keeps its first result, so a late push does not undo a failure. */
export function withHops(selftest: Selftest, ...added: Hop[]): Selftest {
  const hops = [...selftest.hops, ...added];
  return { ...selftest, hops: HOPS.flatMap((name) => hops.find((hop) => hop.name === name) ?? []) };
}

export function passed(name: Hop["name"], milliseconds: number, detail: string): Hop {
  // The duration can come out negative, as two functions' clocks may differ by more than a hop takes.
  return { name, outcome: "ok", milliseconds: Math.max(0, Math.round(milliseconds)), detail };
}

export function skipped(name: Hop["name"], detail: string): Hop {
  return { name, outcome: "skipped", milliseconds: null, detail };
}

export function failed(name: Hop["name"], detail: string): Hop {
  return { name, outcome: "failed", milliseconds: null, detail };
}
