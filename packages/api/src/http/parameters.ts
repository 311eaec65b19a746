import * as z from "zod";
import { InputError } from "#core/errors";
import { storedIdSchema } from "#core/identity/address";
import { FILTERS, type FilterName } from "#core/queries/filters";
import { parseInstant, type TimeOptions } from "#core/queries/instant";
import { requiredString } from "#core/required-string";
import { parseJson } from "#core/text";
import type { Moment } from "#service/history/versions";
import { keySchema, type Page } from "#service/page";
import { type PageView, problemView } from "./schemas.ts";

export const idParameter = z.object({ id: storedIdSchema });

export const recordParameter = z.object({ id: z.string().max(100) });

function wholeNumber(max: number) {
  const error = `expected a whole number from 1 to ${max}`;
  return z.coerce.number(error).int(error).min(1, error).max(max, error);
}

export const versionParameter = wholeNumber(9_999_999_999);

export const timeParameter = requiredString
  .max(100, "has at most 100 characters")
  .describe("RFC 3339, a date, 2026-03-03 14:00, 3 March 2026 or 7d (ago). UTC unless it has an offset");

export function instantOf(text: string | undefined, options: Omit<TimeOptions, "zone">): number | undefined {
  return text === undefined ? undefined : parseInstant(text, { ...options, zone: "utc" });
}

/** Reads a version's number, `latest` or a time. */
export function momentOf(name: string, text: string, now: number): Moment {
  if (text === "latest") return {};
  if (!/^\d+$/.test(text)) return { at: instantOf(text, { name, now, edge: "end" }) };
  const version = versionParameter.safeParse(text).data;
  if (!version) throw new InputError(`${name}: versions are numbered from 1`);
  return { version };
}

export const periodParameters = { since: timeParameter.optional(), until: timeParameter.optional() };

export function periodOf(
  query: { since?: string | undefined; until?: string | undefined },
  now: number,
): { since: number | undefined; until: number | undefined } {
  const since = instantOf(query.since, { name: "since", now, edge: "start" });
  const until = instantOf(query.until, { name: "until", now, edge: "end" });
  if (since !== undefined && until !== undefined && since > until)
    throw new InputError("since: is later than until");
  return { since, until };
}

export function filterParameters<Name extends FilterName>(names: readonly Name[]) {
  const entries = names.map((name) => [
    name,
    FILTERS[name].schema.optional().describe(`Only ${FILTERS[name].help}`),
  ]);
  return Object.fromEntries(entries) as { [Each in Name]: z.ZodOptional<(typeof FILTERS)[Each]["schema"]> };
}

export const pageParameters = z.strictObject({
  limit: wholeNumber(1000).default(100),
  cursor: z.string().max(2000).optional().describe("The `nextCursor` of the page before"),
});

/** For a list that is meant to be read whole, in pages as large as a reply allows. */
export const largePageParameters = pageParameters.extend({ limit: wholeNumber(100_000).default(100_000) });

export type PageQuery = z.infer<typeof pageParameters>;

/**
 * Reads and writes the opaque paging cursors of one route. Each cursor carries the name given in `list`, so
 * that no other route accepts it.
 */
export class Cursors<Position> {
  readonly #list: string;
  readonly #schema: z.ZodType<Position>;

  constructor(list: string, schema: z.ZodType<Position>) {
    this.#list = list;
    this.#schema = schema;
  }

  read(cursor: string | undefined): Position | undefined {
    if (cursor === undefined) return undefined;
    const json = parseJson(Buffer.from(cursor, "base64url").toString());
    const parsed = z.tuple([z.literal(this.#list), this.#schema]).safeParse(json);
    if (!parsed.success) throw new InputError("cursor: not a nextCursor of this list");
    return parsed.data[1];
  }

  write(position: Position | undefined): string | undefined {
    return position === undefined
      ? undefined
      : Buffer.from(JSON.stringify([this.#list, position])).toString("base64url");
  }

  view<T, View>(
    { items, next }: Page<T>,
    positionOf: (item: T) => Position | undefined,
    viewOf: (item: T) => View,
  ): PageView<View> {
    return { items: items.map(viewOf), nextCursor: this.write(next && positionOf(next)) };
  }
}

export function keyCursors(list: string): Cursors<string> {
  return new Cursors(list, keySchema);
}

export function replies<T extends z.ZodType>(description: string, schema: T) {
  const failure = {
    description: "A problem",
    content: { "application/problem+json": { schema: problemView } },
  };
  return { 200: { description, content: { "application/json": { schema } } }, "4XX": failure };
}

export function jsonBody<T extends z.ZodType>(schema: T, required: boolean) {
  return { required, content: { "application/json": { schema } } };
}

export const reasonParameters = z.object({
  reason: z
    .string()
    .trim()
    .min(1)
    .max(500, "has at most 500 characters")
    .optional()
    .describe("Why, for the record"),
});
