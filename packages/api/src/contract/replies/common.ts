// Schemas shared by the API's replies. Clients import these types, so nothing here may need server code.
import * as z from "zod";
import { UNKNOWN_KINDS } from "#core/unknowns/unknown";

export const time = z.iso.datetime();
export const calendarName = z.string().nullable();

const unknownView = z
  .object({
    kind: z.enum(UNKNOWN_KINDS),
    subject: z
      .string()
      .nullable()
      .describe("A calendar's or group's id, a selector, or a part of aclwatch. Null is all"),
    since: time.nullable(),
    until: time.nullable().describe("Null if it has not ended"),
    remedy: z.string().nullable(),
  })
  .meta({ id: "Unknown" });

export const warnings = z.array(z.string()).describe("The unknowns in words, and then any notes");

/** Every answer has these. In a list, the first page has those that are not about a single item. */
export const limitsView = z.object({
  unknowns: z
    .array(unknownView)
    .describe("What aclwatch has not seen, and could change the answer. The worst is first"),
  warnings,
  blind: z.boolean().describe("There are unknowns, so an empty answer is no all-clear"),
  scope: z.string().optional().describe("What an empty answer covers"),
});
export type LimitsView = z.infer<typeof limitsView>;

export function pageOf<T extends z.ZodType>(item: T) {
  return z.object({ items: z.array(item), nextCursor: z.string().optional(), ...limitsView.shape });
}
export type PageView<T> = { items: T[]; nextCursor?: string | undefined } & LimitsView;

/** The reply of a write to several things. */
export function itemsOf<T extends z.ZodType>(item: T) {
  return z.object({ items: z.array(item) });
}

export const problemView = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .meta({ id: "Problem" });

/** A page that also says which period was searched. */
export function searchPageOf<T extends z.ZodType>(item: T) {
  return pageOf(item).extend({ since: time.nullable(), until: time.nullable(), now: time });
}
