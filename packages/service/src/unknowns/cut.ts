// How far back the history is kept.

import { NotFoundError } from "#core/errors";
import { dayOfCut, noLongerKept } from "#core/retention/describe";
import type { Retention } from "#core/retention/retention";
import { iso } from "#core/time";
import type { Storage } from "../dependencies.ts";
import type { Period } from "./caveats.ts";

const ID = "periods";

export async function readRetention({ store }: Storage): Promise<Retention> {
  return (
    (await store.retention.get(ID)) ?? { id: ID, cuts: {}, periods: {}, seenAt: 0, trusted: 0, revision: 0 }
  );
}

/** Zero if the whole history is kept. */
export async function historyCut(deps: Storage): Promise<number> {
  return (await readRetention(deps)).cuts.history ?? 0;
}

/** The part of the period that is still kept. Throws if there is none, as an empty answer would be a false one. */
export async function keptPart(
  deps: Storage,
  { since, until }: Period,
): Promise<Period & { warnings: string[] }> {
  const cut = await historyCut(deps);
  if (cut === 0 || since >= cut) return { since, until, warnings: [] };
  if (until < cut)
    throw new NotFoundError(`${noLongerKept(cut)} An archive from before its removal can still answer.`);
  return { since: cut, until, warnings: [noLongerKept(cut)] };
}

/** Access that began before the cut is dated to the cut, as that of a baseline is dated to the first listing. */
export function datedFrom(cut: number, since: string): string {
  return Date.parse(since) < cut ? iso(cut) : since;
}

export function olderThanShown(cut: number, items: { since: string }[]): string[] {
  return cut > 0 && items.some(({ since }) => since === iso(cut))
    ? [`Access that is dated ${dayOfCut(cut)} began on that day or earlier.`]
    : [];
}

/** For the first page of a list that reaches back to `since`. */
export async function cutWarnings(
  deps: Storage,
  {
    cursor,
    since = 0,
    until = deps.now(),
  }: { cursor?: string | undefined; since?: number | undefined; until?: number | undefined },
): Promise<string[]> {
  return cursor ? [] : (await keptPart(deps, { since, until })).warnings;
}

export async function deliveriesWarnings(deps: Storage): Promise<string[]> {
  const cut = (await readRetention(deps)).cuts.deliveries;
  return cut ? [`Alerts that were sent before ${dayOfCut(cut)} (UTC) are no longer kept.`] : [];
}
