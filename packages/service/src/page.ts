import * as z from "zod";
import type { Clock } from "#core/clock";

/** Lambda replies are capped at 6 MB, counted after the body has been escaped into another JSON text. */
const PAGE_BYTES = 4_000_000;

/** How many rows one request may read and discard before it ends the page early. */
const MAX_PASSED_OVER = 2000;

/** For how long one request goes on with work that may take many. It is well within the API function's timeout. */
const PATIENCE = 8000;

/** A position that becomes part of a DynamoDB key, which may be neither empty nor overlong. */
export const keySchema = z
  .string()
  .min(1)
  .refine((key) => Buffer.byteLength(key) <= 1000);

/** Where a page that reads the whole table begins. */
export const scanKeySchema = z.object({ pk: keySchema, sk: keySchema });

export interface Page<T> {
  items: T[];
  /** The first item of the next page. There is none after the last. */
  next?: T | undefined;
}

function sizeOf(item: unknown): number {
  return Buffer.byteLength(JSON.stringify(JSON.stringify(item ?? null)));
}

interface Sieve<T> {
  keep(item: T): boolean;
}

/**
 * Takes as many items as `limit` and the size of a reply allow. If the `sieve` filter discards many, the page
 * may end early, even empty: `next` then tells how far the search has got.
 */
export async function takePage<T>(
  source: AsyncIterable<T> | Iterable<T>,
  limit: number,
  sieve?: Sieve<T>,
): Promise<Page<T>> {
  const items: T[] = [];
  let bytes = 0;
  let passedOver = 0;
  for await (const item of source) {
    if (passedOver >= MAX_PASSED_OVER) return { items, next: item };
    const kept = sieve?.keep(item) ?? true;
    passedOver += Number(!kept);
    if (!kept) continue;
    bytes += sizeOf(item);
    if (items.length === limit || (items.length > 0 && bytes > PAGE_BYTES)) return { items, next: item };
    items.push(item);
  }
  return { items };
}

/**
 * Like `takePage`, for a source that is slow to give its items: the page also ends after a few seconds.
 * It then ends before an item for which `isCheapStart` holds.
 */
export async function takeInTime<T>(
  { now }: Clock,
  source: AsyncIterable<T>,
  limit: number,
  isCheapStart: (item: T) => boolean = () => true,
): Promise<Page<T>> {
  const deadline = now() + PATIENCE;
  let unread: T | undefined;
  async function* inTime(): AsyncGenerator<T> {
    let isFirst = true;
    for await (const item of source) {
      if (!isFirst && now() > deadline && isCheapStart(item)) {
        unread = item;
        return;
      }
      isFirst = false;
      yield item;
    }
  }
  const { items, next } = await takePage(inTime(), limit);
  return { items, next: next ?? unread };
}
