// How long data is kept. A kind's cut is the UTC midnight before which its data is no longer kept.
import * as z from "zod";
import { DAY, HOUR } from "../time.ts";

export const RETAINED = ["history", "deliveries", "ipAddresses"] as const;
export type Retained = (typeof RETAINED)[number];

/** A new or shorter period removes nothing for this long. */
const NOTICE = 7 * DAY;
/** A longer time between two looks is downtime or a clock that has jumped, and is not counted. */
const LONGEST_STEP = 25 * HOUR;

const HINT = "expected days or years from 1d to 100y, such as 90d or 7y";
const period = z
  .string(HINT)
  .transform((text) => {
    const [, amount, unit] = /^(\d{1,5}) ?([dy])$/.exec(text.trim().toLowerCase()) ?? [];
    return daysIn(Number(amount ?? 0), unit === "y");
  })
  .refine((days) => days >= 1 && days <= daysIn(100, true), HINT);

/** Years are rounded up, so that no leap day makes a period too short. */
export function daysIn(amount: number, isYears: boolean): number {
  return isYears ? Math.ceil(amount * 365.25) : amount;
}

/** The config's periods, in days. */
export const periodsSchema = z.strictObject({
  history: period.optional(),
  deliveries: period.optional(),
  ipAddresses: period.optional(),
});
export type Periods = z.infer<typeof periodsSchema>;

export const byKind = <T extends z.ZodType>(value: T) => z.partialRecord(z.enum(RETAINED), value);

export const retentionSchema = z.object({
  id: z.string(),
  /** A cut is recorded before anything is removed, and never moves back. */
  cuts: byKind(z.number()),
  /** The periods that people have been told of, and how many milliseconds of each one's notice are left. */
  periods: byKind(z.object({ days: z.int(), wait: z.number() })).default({}),
  /** What the clock said at the last look, and how late retention believes that it was. */
  seenAt: z.number().default(0),
  trusted: z.number().default(0),
  revision: z.int(),
});
export type Retention = z.infer<typeof retentionSchema>;

export function midnightBefore(time: number): number {
  return Math.floor(time / DAY) * DAY;
}

/** The kinds whose period is new, or shorter than the one that people were told of. */
export function shortened({ periods }: Retention, wanted: Periods): Retained[] {
  const forEver = Number.POSITIVE_INFINITY;
  return RETAINED.filter((kind) => (wanted[kind] ?? forEver) < (periods[kind]?.days ?? forEver));
}

/**
 * Takes up the config's periods, and moves the cuts on. After a jump of the clock, or downtime, the trusted time catches
 * up at twice the speed. So a wrong clock costs one further day of history a day, and not all of it at once.
 */
export function advanced(known: Retention, wanted: Periods, now: number): Retention {
  const elapsed = now - known.seenAt;
  const isSame = RETAINED.every((kind) => wanted[kind] === known.periods[kind]?.days);
  const isFirst = Object.keys(known.periods).length === 0;
  if (isSame && (isFirst || Math.abs(elapsed) < HOUR)) return known;

  const passed = elapsed > 0 && elapsed <= LONGEST_STEP ? elapsed : 0;
  const trusted = isFirst ? now : Math.min(now, known.trusted + 2 * passed);
  const next: Retention = { ...known, cuts: { ...known.cuts }, periods: {}, seenAt: now, trusted };
  const news = shortened(known, wanted);
  for (const kind of RETAINED) {
    const days = wanted[kind];
    if (days === undefined) continue;
    const wait = news.includes(kind) ? NOTICE : Math.max((known.periods[kind]?.wait ?? 0) - passed, 0);
    next.periods[kind] = { days, wait };
    if (wait === 0) next.cuts[kind] = planOf(next, kind)?.before ?? 0;
  }
  return next;
}

export const planSchema = z.object({
  kind: z.enum(RETAINED),
  days: z.int(),
  /** What is older than this goes. */
  before: z.number(),
  /** Set during the notice, to the time at which that ends. */
  from: z.number().optional(),
});
export type Plan = z.infer<typeof planSchema>;

export function planOf({ cuts, periods, seenAt, trusted }: Retention, kind: Retained): Plan | undefined {
  const { days, wait = 0 } = periods[kind] ?? {};
  if (days === undefined) return undefined;
  const before = Math.max(
    midnightBefore(Math.min(seenAt + wait, trusted + 2 * wait) - days * DAY),
    cuts[kind] ?? 0,
  );
  return { kind, days, before, ...(wait > 0 && { from: seenAt + wait }) };
}

export function plansOf(retention: Retention): Plan[] {
  return RETAINED.flatMap((kind) => planOf(retention, kind) ?? []);
}
