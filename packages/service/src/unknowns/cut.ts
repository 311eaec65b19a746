// How far back the history is kept.

import { NotFoundError } from "#core/errors";
import { dayOfCut, noLongerKept } from "#core/retention/describe";
import type { Retention } from "#core/retention/retention";
import { iso } from "#core/time";
import { describeUnknown } from "#core/unknowns/describe";
import { type Limits, NO_LIMITS } from "#core/unknowns/unknown";
import type { Storage } from "../dependencies.ts";
import type { Period } from "./gaps.ts";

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
export async function keptPart(deps: Storage, { since, until }: Period): Promise<Period & Limits> {
  const cut = await historyCut(deps);
  if (cut === 0 || since >= cut) return { since, until, unknowns: [] };
  if (until < cut)
    throw new NotFoundError(`${noLongerKept(cut)} An archive from before its removal can still answer.`);
  return { since: cut, until, unknowns: [{ kind: "no_longer_kept", until: cut }] };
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

/** For the first page of a list that reaches back to `since`. Without that, it is a list of all that is kept. */
export async function limitsOfCut(
  deps: Storage,
  asked: { cursor?: string | undefined; since?: number | undefined; until?: number | undefined },
): Promise<Limits> {
  if (asked.cursor) return NO_LIMITS;
  const { unknowns } = await keptPart(deps, { since: asked.since ?? 0, until: asked.until ?? deps.now() });
  return asked.since === undefined ? { unknowns: [], notes: unknowns.map(describeUnknown) } : { unknowns };
}

export async function limitsOfDeliveries(deps: Storage): Promise<Limits> {
  const cut = (await readRetention(deps)).cuts.deliveries;
  return {
    unknowns: [],
    notes: cut ? [`Alerts that were sent before ${dayOfCut(cut)} (UTC) are no longer kept.`] : [],
  };
}
