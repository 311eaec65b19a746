import * as z from "zod";
import { type Checkpoint, checkpointSchema } from "#core/checkpoints/checkpoint";
import { type Head, headSchema } from "#core/history/chain";
import { newestFirst } from "#core/records/layout";
import { parseJson } from "#core/text";
import type { Items } from "../table/items.ts";
import { pack, unpack } from "../table/packing.ts";
import { Records } from "../table/records.ts";
import type { Key } from "../table/table.ts";

/** So many heads fit into one item, even with the longest ids. */
export const HEADS_PER_PART = 1000;

const partSchema = z.object({ content: z.instanceof(Uint8Array) });

function partKey(digest: string, part: number): Key {
  return { pk: `HEADS#${digest}`, sk: String(part) };
}

/** The checkpoints that the schedule has taken, and the heads that each of them stores. */
export class Checkpoints extends Records<Checkpoint> {
  readonly #items: Items;

  constructor(items: Items) {
    super(items, { prefix: "CHECKPOINT", schema: checkpointSchema, ...newestFirst });
    this.#items = items;
  }

  savePart(digest: string, part: number, heads: Head[]): Promise<void> {
    return this.#items.put({ ...partKey(digest, part), content: pack(JSON.stringify(heads)) });
  }

  /** A part that is missing or damaged has no heads. The checkpoint then no longer matches its digest. */
  async part(digest: string, part: number): Promise<Head[]> {
    const { data } = partSchema.safeParse(await this.#items.get(partKey(digest, part)));
    return z.array(headSchema).safeParse(data && parseJson(unpack(data.content))).data ?? [];
  }
}
