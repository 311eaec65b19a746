import { pMapIterable } from "p-map";
import { digestOf } from "../checkpoints/checkpoint.ts";
import { compareIds } from "../groups/group-id.ts";
import { ChainCheck, type Expectation, type Head, headsOfChain } from "./chain.ts";
import type { Listed, Source } from "./source.ts";
import type { Examined, PositionIn } from "./step.ts";

type Position = PositionIn<"chains">;
type Within = Position["within"];

/** An archive has a calendar's chains in this order. */
const ORDER = ["judgements", "versions"] as const;

/** Checks both chains of every calendar and group, a slice at a time. */
export async function* examineChains(
  source: Source,
  checkpoint: Head[],
  only: string[] | undefined,
  from: Position | undefined,
): AsyncGenerator<Examined> {
  const begin = async (expected: Expectation) => {
    const isResumed = expected.calendarId === from?.id && expected.chain === from.chain;
    return { expected, first: await examineSlice(source, expected, isResumed ? from.within : undefined) };
  };
  // Most chains are short, so the first slices of several are read at once.
  const chains = pMapIterable(expectations(source, checkpoint, only, from), begin, {
    concurrency: source.concurrency,
  });
  for await (const { expected, first } of chains) {
    let slice = first;
    yield slice;
    while (slice.next) {
      slice = await examineSlice(source, expected, slice.next);
      yield slice;
    }
  }
}

async function examineSlice(
  source: Source,
  expected: Expectation,
  within: Within,
): Promise<Examined & { next: Within }> {
  const { calendarId: id, chain } = expected;
  const { links, next } = await source.links(id, chain, within?.from);
  const check = new ChainCheck(expected, within?.after);
  for await (const link of links) check.add(link);
  if (!next) check.end();
  return {
    place: { stage: "chains", id, chain, within },
    links: check.links,
    suspicions: check.suspicions,
    next: next ? { from: next, after: check.bookmark } : undefined,
  };
}

async function* expectations(
  source: Source,
  checkpoint: Head[],
  only: string[] | undefined,
  from: Position | undefined,
): AsyncGenerator<Expectation> {
  const heads = {
    versions: headsOfChain(checkpoint, "versions"),
    judgements: headsOfChain(checkpoint, "judgements"),
  };
  const newest = await newestHeads(source, checkpoint);
  const known = new Set([...idsIn(checkpoint), ...idsIn(newest)]);
  // Loading an archive may replace a baseline, and judgements. Nothing ever replaces a later version.
  for (const [id, head] of headsOfChain(newest, "versions"))
    if (head.version > 1 && !heads.versions.has(id)) heads.versions.set(id, head);
  for await (const calendar of withUnlisted(source, known, from?.id)) {
    const { id, isUnlisted } = calendar;
    if (only && !only.includes(id)) continue;
    for (const chain of id === from?.id ? ORDER.slice(ORDER.indexOf(from.chain)) : ORDER)
      yield {
        calendarId: id,
        chain,
        recorded: calendar[chain],
        checkpoint: heads[chain].get(id),
        isUnlisted,
      };
  }
}

/** No calendar's record is ever removed, so all that the newest stored checkpoint names must still be there. */
async function newestHeads(source: Source, checkpoint: Head[]): Promise<Head[]> {
  const digest = await source.newestDigest();
  return digest && digest !== digestOf(checkpoint) ? source.heads(digest) : [];
}

function idsIn(checkpoint: Head[]): string[] {
  return ORDER.flatMap((chain) => [...headsOfChain(checkpoint, chain).keys()]);
}

/** The source's calendars, and in their places the `known` ones that it does not list. */
async function* withUnlisted(
  source: Source,
  known: Set<string>,
  from: string | undefined,
): AsyncGenerator<Listed & { isUnlisted?: boolean }> {
  const unlisted = (id: string) => ({ id, versions: 1, judgements: 0, isUnlisted: true });
  // The next id is at the end, from where it is cheap to take.
  const ahead = [...known]
    .filter((id) => !from || compareIds(id, from) >= 0)
    .sort((a, b) => compareIds(b, a));
  for await (const calendar of source.calendars(from)) {
    const passed = ahead.splice(ahead.findLastIndex((id) => compareIds(id, calendar.id) > 0) + 1).reverse();
    yield* passed.filter((id) => id !== calendar.id).map(unlisted);
    yield calendar;
  }
  yield* ahead.reverse().map(unlisted);
}
