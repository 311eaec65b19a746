import * as z from "zod";
import { type Rule, ruleSchema } from "../calendars/rule.ts";
import { sha256 } from "../digest.ts";
import { iso } from "../time.ts";
import { type Change, changeSchema } from "./change.ts";

const triggerSchema = z.enum(["baseline", "push", "recheck", "undo"]);

/** A version's content. It is stored as one JSON text, whose SHA-256 is the version's hash. */
export const contentSchema = z.object({
  calendarId: z.string(),
  version: z.int().positive(),
  previousHash: z.string().nullable(),
  /** When the last listing that saw the old state began. */
  notBefore: z.string().nullable(),
  /** When the listing that saw this state began, and when it ended. */
  listedAt: z.string(),
  observedAt: z.string(),
  trigger: triggerSchema,
  rules: z.array(ruleSchema),
  changes: z.array(changeSchema),
});
export type Content = z.infer<typeof contentSchema>;
export type Version = Content & { hash: string };

export interface Listing {
  rules: Rule[];
  startedAt: number;
  endedAt: number;
}

interface Observation {
  calendarId: string;
  listing: Listing;
  changes: Change[];
  trigger: "push" | "recheck";
  /** When the latest listing that still saw the previous version began, if one is on record. */
  headSeenAt: number | undefined;
}

export function nextVersion(head: Version | undefined, observation: Observation): Version {
  const { calendarId, listing, changes, trigger, headSeenAt } = observation;
  // Workers' clocks differ slightly, and finding a version by time needs the times to rise.
  const observedAt = Math.max(listing.endedAt, head ? Date.parse(head.observedAt) + 1 : 0);
  const content: Content = {
    calendarId,
    version: (head?.version ?? 0) + 1,
    previousHash: head?.hash ?? null,
    notBefore: head ? iso(Math.min(headSeenAt ?? Date.parse(head.listedAt), observedAt)) : null,
    listedAt: iso(listing.startedAt),
    observedAt: iso(observedAt),
    trigger: head ? (changes.some(({ action }) => action) ? "undo" : trigger) : "baseline",
    rules: listing.rules,
    changes: head ? changes : [],
  };
  return { ...content, hash: sha256(serialize(content)) };
}

/** The exact text that is hashed and stored. The schema fixes its keys and their order. */
export function serialize(content: Content): string {
  return JSON.stringify(contentSchema.parse(content));
}
