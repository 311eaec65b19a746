import type * as z from "zod";
import { type Items, open } from "../table/items.ts";

/**
 * Stores how far the schedule has got with work that takes several ticks. It needs no locking, because
 * repeating part of that work does no harm.
 */
export class Progress {
  readonly #items: Items;

  constructor(items: Items) {
    this.#items = items;
  }

  async get<T>(job: string, schema: z.ZodType<T>): Promise<T | undefined> {
    const item = await this.#items.get({ pk: "PROGRESS", sk: job });
    return item && open(schema, item);
  }

  save(job: string, progress: object): Promise<void> {
    return this.#items.put({ ...progress, pk: "PROGRESS", sk: job });
  }
}
