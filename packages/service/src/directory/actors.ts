import type { Actor } from "#core/attribution/actor";
import type { Claim } from "#core/attribution/audit-entry";
import { bucketOf, fingerprint } from "#core/digest";
import { isGroup } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import type { Dependencies } from "../dependencies.ts";

/** The actors of one version's changes are split over this many records, so that 12,000 changes fit. */
const RECORDS_PER_VERSION = 32;

export interface ChangeKey {
  calendarId: string;
  version: number;
  ruleId: string;
}

export function attributionIdOf({ calendarId, version, ruleId }: ChangeKey): string {
  return fingerprint(calendarId, version, bucketOf(ruleId, RECORDS_PER_VERSION));
}

export async function claimsOf(
  { store }: Dependencies,
  changes: ChangeKey[],
): Promise<(Claim | undefined)[]> {
  const ids = changes.map(attributionIdOf);
  const records = new Map((await store.attributions.getMany(ids)).map(({ id, claims }) => [id, claims]));
  return changes.map(({ ruleId }, index) => records.get(ids[index] ?? "")?.[ruleId]);
}

/** Adds, to the changes that aclwatch made, who asked for them. */
export async function withRequesters<T extends { action?: string | undefined }>(
  { store }: Dependencies,
  changes: T[],
): Promise<(T & { requestedBy?: string | undefined })[]> {
  const actions = await store.actions.getMany(changes.flatMap(({ action }) => action ?? []));
  const requesters = new Map(actions.map(({ by, id }) => [id, by]));
  return changes.map((change) =>
    change.action ? { ...change, requestedBy: requesters.get(change.action) } : change,
  );
}

export async function withActors<T extends ChangeKey & { action?: string | undefined }>(
  deps: Dependencies,
  changes: T[],
): Promise<(T & { actor: Actor | null; requestedBy?: string | undefined })[]> {
  const [claims, requested] = await Promise.all([claimsOf(deps, changes), withRequesters(deps, changes)]);
  return requested.map((change, index) => ({ ...change, actor: claims[index]?.actor ?? null }));
}

/** Returns a function that gives everyone whom the audit log names for a change of the version, even in doubt. */
export async function namedIn(deps: Dependencies, version: Version): Promise<(ruleId: string) => string[]> {
  const ruleIds = isGroup(version.calendarId) ? [] : version.changes.map(({ ruleId }) => ruleId);
  const claims = await claimsOf(
    deps,
    ruleIds.map((ruleId) => ({ ...version, ruleId })),
  );
  const named = new Map(ruleIds.map((ruleId, index) => [ruleId, claims[index]?.emails.filter(Boolean)]));
  return (ruleId) => named.get(ruleId) ?? [];
}

/** Makes the version's changes searchable by those people. */
export async function indexActors(deps: Dependencies, version: Version): Promise<void> {
  if (!isGroup(version.calendarId)) await deps.store.changes.addActors(version, await namedIn(deps, version));
}
