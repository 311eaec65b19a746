import type { Known } from "#core/unknowns/verdict";

type Pages<Item> = AsyncIterable<Item[]> | Iterable<Item[]>;

/** A list's pages, which cannot be printed without what aclwatch has not seen. Ask `known` after the last page. */
export interface Listing<Item> extends AsyncIterable<Item[]> {
  known(): Known;
}

export function listing<Item>(pages: Pages<Item>, known: () => Known): Listing<Item> {
  return {
    known,
    async *[Symbol.asyncIterator]() {
      yield* pages;
    },
  };
}

/** For what the command has done or worked out itself, which is never an answer about what there is. */
export function ownListing<Item>(pages: Pages<Item>): Listing<Item> {
  return listing(pages, () => ({ unknowns: [] }));
}
