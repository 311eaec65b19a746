import * as z from "zod";
import { MAX_ID_LENGTH } from "./well-formed-id.ts";

const ADDRESS = /^[^@\s<>,;:"]+@[^@\s<>,;:"]+$/;
// A URL without its scheme can look like an address. It has a host or a query before the @, or a path after it.
const URL_LIKE = /^\/|^[^@/?]*\.[^@/?]*[/?]|[/?&][^@]*=|@.*[/?#&=]/;
const lowered = z.string().trim().toLowerCase();

/**
 * The id of a calendar that is already stored. It is looser than `calendarIdSchema`, so that a link that was
 * once stored as an id by mistake can still be named.
 */
export const storedIdSchema = lowered
  .refine((id) => id !== "primary", {
    error: '"primary" differs by caller; use the owner\'s address',
    abort: true,
  })
  .max(MAX_ID_LENGTH, { error: `a calendar id has at most ${MAX_ID_LENGTH} characters`, abort: true })
  .refine((id) => ADDRESS.test(id) && /^[!-~]+$/.test(id), "expected a calendar id such as ceo@example.com");

export const calendarIdSchema = lowered
  .refine((id) => !id.includes("://") && !URL_LIKE.test(id.slice(0, MAX_ID_LENGTH)), {
    error: "expected a calendar id such as ceo@example.com, not a link",
    abort: true,
  })
  .pipe(storedIdSchema);

export const addressSchema = lowered.max(254).regex(ADDRESS, "expected an address such as admin@example.com");

export const DOMAIN_PATTERN = /^(\*\.)?[\p{L}\p{N}_-]+(\.[\p{L}\p{N}_-]+)+$/u;

export const domainPatternSchema = lowered.regex(
  DOMAIN_PATTERN,
  'expected a domain such as example.com or "*.example.com"',
);

/** Whether the id is of a person's own calendar, as opposed to a secondary, room or holiday calendar. */
export function isPrimaryCalendar(id: string): boolean {
  return !id.endsWith(".calendar.google.com");
}

export function isResource(id: string): boolean {
  return id.endsWith("@resource.calendar.google.com");
}

/** Whether Google publishes the calendar (holidays and so on), or copies it from a subscribed address. Nobody in a company can share one. */
export function isFeed(id: string): boolean {
  return /@(group\.v|holiday|import)\.calendar\.google\.com$/.test(id);
}
