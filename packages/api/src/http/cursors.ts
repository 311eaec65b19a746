import * as z from "zod";
import { InputError } from "#core/errors";
import { parseJson } from "#core/text";
import type { Limits } from "#core/unknowns/unknown";
import type { Page } from "#service/page";
import type { PageView } from "../contract/replies/common.ts";
import { viewLimits } from "./views.ts";

/** Reads one request's opaque cursor, and writes the next. Each carries its list's name, so that no other accepts it. */
export class Cursors<Position> {
  readonly #list: string;
  readonly #schema: z.ZodType<Position>;
  readonly #given: string | undefined;

  constructor(list: string, schema: z.ZodType<Position>, given: string | undefined) {
    this.#list = list;
    this.#schema = schema;
    this.#given = given;
  }

  /** For a list whose positions are not plain keys. */
  of<Other>(schema: z.ZodType<Other>, list: string = this.#list): Cursors<Other> {
    return new Cursors(list, schema, this.#given);
  }

  /** Undefined for the first page. */
  read(): Position | undefined {
    if (this.#given === undefined) return undefined;
    const json = parseJson(Buffer.from(this.#given, "base64url").toString());
    const parsed = z.tuple([z.literal(this.#list), this.#schema]).safeParse(json);
    if (!parsed.success) throw new InputError("cursor: not a nextCursor of this list");
    return parsed.data[1];
  }

  write(position: Position | undefined): string | undefined {
    return position === undefined
      ? undefined
      : Buffer.from(JSON.stringify([this.#list, position])).toString("base64url");
  }

  /** Turns an answer's `next` into its `nextCursor`, and its limits into words. A list of aclwatch's own records has none. */
  reply<Answer extends { next?: Position | undefined } & Partial<Limits>>({
    next,
    notes,
    scope,
    unknowns = [],
    ...answer
  }: Answer): Omit<Answer, "next" | keyof Limits> & Omit<PageView<never>, "items"> {
    return { ...answer, nextCursor: this.write(next), ...viewLimits({ notes, scope, unknowns }) };
  }

  view<T, View>(
    { items, next, ...limits }: Page<T> & Partial<Limits>,
    positionOf: (item: T) => Position | undefined,
    viewOf: (item: T) => View,
  ): PageView<View> {
    return this.reply({ ...limits, items: items.map(viewOf), next: next && positionOf(next) });
  }
}
