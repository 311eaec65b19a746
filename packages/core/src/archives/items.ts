// The lines of an archive, which docs/archives.md describes. A field that is left out here stays behind.
import * as z from "zod";
import { attributionSchema, entrySchema } from "../attribution/audit-entry.ts";
import { archivedCalendarSchema } from "../calendars/archived.ts";
import { gapSchema } from "../calendars/gap.ts";
import { checkpointSchema } from "../checkpoints/checkpoint.ts";
import { headSchema } from "../history/chain.ts";
import { ARCHIVED, type RECORDS, type RecordName } from "../records/registry.ts";

/** Raise it when a line changes so that this release would misread it. Every earlier one must still open. */
export const ARCHIVE_FORMAT = 2;

const line = <Type extends string, Data extends z.ZodType>(type: Type, data: Data) =>
  z.object({ type: z.literal(type), data });
const unlocked = { revision: true } as const;

type LineOf<Declared> = Declared extends {
  archive: { type: infer Type extends string; schema: infer Data extends z.ZodType };
}
  ? ReturnType<typeof line<Type, Data>>
  : never;
/** The line of any record whose declaration says how it is archived. */
type DeclaredLine = LineOf<(typeof RECORDS)[RecordName]>;

const link = z.object({ calendarId: z.string(), version: z.int(), hash: z.string() });
const others = [
  line("entry", entrySchema.omit(unlocked)),
  line("checkpoint", checkpointSchema.omit(unlocked)),
  line("heads", z.object({ digest: z.string(), part: z.int(), heads: z.array(headSchema) })),
  line("calendar", archivedCalendarSchema),
  line("gap", gapSchema.extend({ calendarId: z.string() })),
  line("actor", attributionSchema.omit(unlocked)),
  ...(ARCHIVED.map(({ schema, type }) => line(type, schema)) as unknown as [DeclaredLine]),
] as const;

/** An item in the file, where a version or judgement has the very text that was hashed. */
export const itemSchema = z.discriminatedUnion("type", [
  line("version", link.extend({ text: z.string() })),
  line("judgement", link.extend({ text: z.string() })),
  ...others,
]);
export type Item = z.infer<typeof itemSchema>;
export type DataOf<Type extends Item["type"]> = Extract<Item, { type: Type }>["data"];

/** An item on its way to the file. A version is gzipped, in base64, as a large group's would not fit into a reply. */
export const packedItemSchema = z.discriminatedUnion("type", [
  line("version", link.extend({ content: z.string() })),
  line("judgement", link.extend({ content: z.string() })),
  ...others,
]);
export type PackedItem = z.infer<typeof packedItemSchema>;

export const headerSchema = line("aclwatch-archive", z.object({ format: z.int(), savedAt: z.string() }));

/** `sha256` is that of all the lines before, each with its line feed. */
export const endSchema = line("end", z.object({ sha256: z.string() }));
