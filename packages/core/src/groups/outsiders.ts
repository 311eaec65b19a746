import * as z from "zod";
import { appliesOn, type Place } from "../selectors/selector.ts";
import { compareText } from "../text.ts";
import { CUSTOMER } from "./group-id.ts";

const MAX_NAMED = 20;

/** The outsiders within a group whom no allowance lets have some role: how many, and the first few. */
export const outsidersSchema = z.object({ outsiderCount: z.int(), outsiders: z.array(z.string()) });
export type Outsiders = z.infer<typeof outsidersSchema>;

/** Outsiders who are allowed on the same `calendars`, and nowhere else. The digest changes if any of them does. */
const outsiderSetSchema = outsidersSchema.extend({ calendars: z.array(z.string()), digest: z.string() });
export type OutsiderSet = z.infer<typeof outsiderSetSchema>;

/**
 * By role, for a group and all the groups nested in it. A role that would expose nothing is left out. The members whom
 * an entry of the deny list names are under a key of their own, whether they are outsiders or not.
 */
export const summarySchema = z.record(z.string(), z.array(outsiderSetSchema));
export type Summary = z.infer<typeof summarySchema>;

/** What a summary also has if everyone in the company is within the group. */
export const EVERYONE: Summary = { [CUSTOMER]: [] };

export function firstFew(addresses: string[]): string[] {
  return addresses.toSorted(compareText).slice(0, MAX_NAMED);
}

/** The outsiders who are not allowed on the calendar at that place, if there are any. */
export function outsidersOn(sets: OutsiderSet[] | undefined, place: Place): Outsiders | undefined {
  const exposed = sets?.filter((set) => !appliesOn(set, place)) ?? [];
  if (exposed.length === 0) return undefined;
  return {
    outsiderCount: exposed.reduce((sum, { outsiderCount }) => sum + outsiderCount, 0),
    outsiders: firstFew(exposed.flatMap(({ outsiders }) => outsiders)),
  };
}
