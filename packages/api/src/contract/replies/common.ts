// Schemas shared by the API's replies. Clients import these types, so nothing here may need server code.
import * as z from "zod";

export const time = z.iso.datetime();
export const calendarName = z.string().nullable();

export function pageOf<T extends z.ZodType>(item: T) {
  return z.object({ items: z.array(item), nextCursor: z.string().optional() });
}
export type PageView<T> = { items: T[]; nextCursor?: string | undefined };

export const problemView = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .meta({ id: "Problem" });

export const warnings = z.array(z.string()).describe("Why the answer may not be the whole truth");

/** A page that also says which period was searched. */
export function searchPageOf<T extends z.ZodType>(item: T) {
  return pageOf(item).extend({ since: time.nullable(), until: time.nullable(), now: time, warnings });
}
