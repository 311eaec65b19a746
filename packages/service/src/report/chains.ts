// The check of `aclwatch verify`, run by the service a slice at a time, so that a browser can ask for it too.

import { pMapIterable } from "p-map";
import { latestVersionOf } from "#core/calendars/calendar";
import type { Checkpoint } from "#core/checkpoints/checkpoint";
import { DamageError } from "#core/errors";
import { isGroup } from "#core/groups/group-id";
import {
  type Bookmark,
  ChainCheck,
  type ChainName,
  type Expectation,
  type Head,
  headsOfChain,
  unlisted,
  type Verdict,
} from "#core/history/chain";
import { apartFromCut } from "#core/retention/evidence";
import { compareText } from "#core/text";
import { iso } from "#core/time";
import { unpack } from "#store/table/packing";
import { readCheckpoint } from "../checkpoints/stored.ts";
import type { Dependencies, Storage } from "../dependencies.ts";
import { readChain } from "../history/versions.ts";
import { calendarsAndGroups } from "../records/calendars.ts";
import type { Period } from "../records/caveats.ts";
import { historyCut } from "../records/cut.ts";
import type { Placed } from "./placed.ts";

/** So many versions of 6,000 rules take a few seconds. */
const VERSIONS_PER_SLICE = 50;

interface Place {
  id: string;
  digest?: string | undefined;
  /** Within a long chain: the position of the next link, and the link before it. */
  link?: { from: string; after: Bookmark } | undefined;
}

type Subject = Expectation & { listed: boolean };
type Slice = Placed<Place> & { next: Place["link"] };

export async function* chainRows(
  deps: Dependencies,
  { until }: Period,
  from: Place | undefined,
  chain: ChainName = "versions",
): AsyncGenerator<Placed<Place | undefined>> {
  const checkpoint = from ? undefined : await checkpointFor(deps, until);
  const digest = from ? from.digest : checkpoint?.id;
  const heads = digest ? await headsOf(deps, digest) : undefined;
  if (checkpoint && chain === "versions") {
    const row = { digest: checkpoint.id, at: iso(checkpoint.at), intact: heads !== undefined };
    yield { place: undefined, row: { type: "checkpoint", ...row } };
  }
  yield* slices(deps, digest, headsOfChain(heads?.values() ?? [], chain), from, chain);
}

/** Has rows only for what is wrong, so that the report's count of versions stays that. */
export async function* judgementChainRows(
  deps: Dependencies,
  period: Period,
  from: Place | undefined,
): AsyncGenerator<Placed<Place | undefined>> {
  for await (const { place, row } of chainRows(deps, period, from, "judgements"))
    yield {
      place,
      row: row?.type === "chain" && row.breaches.length > 0 ? { ...row, versions: 0 } : undefined,
    };
}

/** Checks every chain by itself, against no checkpoint. */
export async function* checkEveryChain(deps: Storage): AsyncGenerator<Verdict> {
  for await (const { row } of slices(deps, undefined, new Map(), undefined, "versions"))
    if (row?.type === "chain") yield row;
}

async function* slices(
  deps: Storage,
  digest: string | undefined,
  heads: Map<string, Head>,
  from: Place | undefined,
  chain: ChainName,
): AsyncGenerator<Slice> {
  const check = (subject: Subject, link: Place["link"]): Promise<Slice> =>
    checkSlice(deps, subject, { id: subject.calendarId, digest, link });
  const begin = async (subject: Subject): Promise<[Subject, Slice]> => [
    subject,
    await check(subject, subject.calendarId === from?.id ? from.link : undefined),
  ];
  const all = subjects(deps, heads, from?.id, chain);
  for await (let [subject, slice] of pMapIterable(all, begin, { concurrency: 10 })) {
    yield slice;
    while (slice.next) {
      slice = await check(subject, slice.next);
      yield slice;
    }
  }
}

/** The first checkpoint after the period, or else the newest. A later one would vouch for a later rewrite too. */
async function checkpointFor({ store }: Dependencies, until: number): Promise<Checkpoint | undefined> {
  let chosen: Checkpoint | undefined;
  for await (const checkpoint of store.checkpoints.list()) {
    if (checkpoint.at < until) return chosen ?? checkpoint;
    chosen = checkpoint;
  }
  return chosen;
}

async function headsOf(deps: Dependencies, digest: string): Promise<Map<string, Head> | undefined> {
  try {
    return (await readCheckpoint(deps, digest)).heads;
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    return undefined;
  }
}

/** Everything that is listed or that the checkpoint has, in the order of `calendarsAndGroups`. */
async function* subjects(
  deps: Storage,
  heads: Map<string, Head>,
  from: string | undefined,
  chain: ChainName,
): AsyncGenerator<Subject> {
  const rank = (id: string): string => `${Number(isGroup(id))} ${id}`;
  const ahead = [...heads.keys()]
    .filter((id) => from === undefined || rank(id) >= rank(from))
    .sort((a, b) => compareText(rank(b), rank(a)));
  const gone = (calendarId: string): Subject => ({
    calendarId,
    chain,
    recorded: 0,
    checkpoint: heads.get(calendarId),
    listed: false,
  });
  for await (const calendar of calendarsAndGroups(deps, from)) {
    const { id, judging } = calendar;
    for (const passed of ahead.splice(ahead.findLastIndex((each) => rank(each) > rank(id)) + 1).reverse())
      if (passed !== id) yield gone(passed);
    const recorded = chain === "versions" ? latestVersionOf(calendar) : (judging?.published ?? 0);
    if (chain === "versions" || recorded > 0 || heads.has(id))
      yield { calendarId: id, chain, recorded, checkpoint: heads.get(id), listed: true };
  }
  yield* ahead.reverse().map(gone);
}

async function checkSlice(deps: Storage, subject: Subject, place: Place): Promise<Slice> {
  const { calendarId, chain, listed } = subject;
  const { items, next } = await readChain(deps, calendarId, VERSIONS_PER_SLICE, place.link?.from, chain);
  const check = new ChainCheck(subject, place.link?.after);
  for (const { content, hash, version } of items)
    check.add({ version, hash, text: unpack(Buffer.from(content, "base64")) });
  const { after, ...soFar } = check.pause();
  const { breaches: suspicions, versions } = next ? soFar : check.end();
  const breaches = suspicions.length > 0 ? apartFromCut(suspicions, await historyCut(deps)) : [];
  if (!next && !listed && chain === "versions" && breaches.length === 0)
    breaches.push(unlisted(calendarId, after.version));
  const row = { type: "chain", calendarId, versions, breaches } as const;
  return { place, row, next: next && { from: next.position, after } };
}
