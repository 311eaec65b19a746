// A stored checkpoint holds only the heads that have moved since the one before, so that ten years of them stay small.
import pMap, { pMapIterable } from "p-map";
import { type Checkpoint, digestOf, mayBuildOn, requireDigest } from "#core/checkpoints/checkpoint";
import { inOrder } from "#core/checkpoints/hashed-text";
import { NotFoundError } from "#core/errors";
import type { Head } from "#core/history/chain";
import { HEADS_PER_PART } from "#store/records/checkpoints";
import type { Dependencies, Storage } from "../../dependencies.ts";
import { type Page, takePage } from "../../page.ts";

const concurrency = 10;

export interface Whole {
  checkpoint: Checkpoint;
  /** By calendar. */
  heads: Map<string, Head>;
}

export async function newestDigest({ store }: Storage): Promise<string | undefined> {
  for await (const { id } of store.checkpoints.list({ pageSize: 1 })) return id;
  return undefined;
}

/** Like `storedCheckpoint`, but throws unless the heads have the digest. */
export async function readCheckpoint(deps: Storage, digest: string): Promise<Whole> {
  const whole = await storedCheckpoint(deps, digest);
  requireDigest([...whole.heads.values()], digest);
  return whole;
}

/** Puts a checkpoint together from those that it builds on. */
export async function storedCheckpoint({ store }: Storage, digest: string): Promise<Whole> {
  const checkpoint = await store.checkpoints.get(digest);
  if (!checkpoint) throw new NotFoundError(`No stored checkpoint has the digest ${digest}.`);
  const chain = new Map([[digest, checkpoint]]);
  // A Map's iterator also visits the entries that are added meanwhile, but none twice.
  for (const { base } of chain.values()) {
    const earlier = base && (await store.checkpoints.get(base));
    if (earlier) chain.set(earlier.id, earlier);
  }
  const parts = [...chain.values()].flatMap(({ id, parts }) =>
    Array.from({ length: parts }, (_, part) => ({ id, part })),
  );
  const heads = new Map<string, Head>();
  for await (const own of pMapIterable(parts, ({ id, part }) => store.checkpoints.part(id, part), {
    concurrency,
  }))
    for (const head of own) if (!heads.has(head.calendarId)) heads.set(head.calendarId, head);
  return { checkpoint, heads };
}

/** Stores the checkpoint that results when these heads have moved since `previous`, and returns its digest. */
export async function storeCheckpoint(
  { now, store }: Dependencies,
  previous: Whole | undefined,
  moved: Head[],
): Promise<string> {
  const heads = new Map(previous?.heads);
  for (const head of moved) heads.set(head.calendarId, head);
  const id = digestOf(heads.values());
  if (id === previous?.checkpoint.id) return id;

  const base = previous && mayBuildOn(previous.checkpoint, heads.size) ? previous.checkpoint : undefined;
  const own = inOrder(base ? moved : heads.values());
  const parts = Math.ceil(own.length / HEADS_PER_PART);
  const savePart = (part: number): Promise<void> =>
    store.checkpoints.savePart(id, part, own.slice(part * HEADS_PER_PART, (part + 1) * HEADS_PER_PART));
  await pMap(Array(parts).keys(), savePart, { concurrency });
  const chain = {
    base: base?.id,
    depth: base ? base.depth + 1 : 0,
    stored: (base?.stored ?? 0) + own.length,
  };
  const fresh = { id, at: now(), headCount: heads.size, parts, ...chain, revision: 0 };
  // These heads may have been stored before, in other parts, if the schedule has lost track of its checkpoints.
  await store.checkpoints.update(fresh, (current) => ({ ...fresh, at: current.at }));
  return id;
}

/** Newest first. */
export function listCheckpoints({ store }: Dependencies, limit: number, from: string | undefined) {
  return takePage(store.checkpoints.list({ from, pageSize: limit + 1 }), limit);
}

/** By calendar. With `unchecked`, the heads are given even if they do not have the digest. */
export async function listCheckpointHeads(
  deps: Dependencies,
  digest: string,
  {
    limit,
    from = "",
    unchecked,
  }: { limit: number; from: string | undefined; unchecked?: boolean | undefined },
): Promise<Page<Head>> {
  const read = unchecked ? storedCheckpoint : readCheckpoint;
  const { heads } = await read(deps, digest);
  const rest = inOrder(heads.values()).filter(({ calendarId }) => calendarId >= from);
  return takePage(rest, limit);
}
