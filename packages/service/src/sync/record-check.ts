// Records the outcome of a listing, or its failure, on the calendar's record and in the log.

import { isWidespread, outageIdOf } from "#core/calendars/outage";
import type { Calendar } from "#core/calendars/record";
import { pushMissed } from "#core/calendars/transitions/channels";
import { listed, listingFailed } from "#core/calendars/transitions/checking";
import { notThereYet } from "#core/calendars/transitions/discovery";
import { stopped } from "#core/calendars/transitions/identity";
import { isGone } from "#core/discovery/sighting";
import type { Listing, Version } from "#core/history/version";
import { worstOf } from "#core/policy/severity";
import type { SyncRequest } from "#core/sync/request";
import { asFailure, GoogleError } from "#google/errors";
import type { GoogleDependencies } from "../dependencies.ts";
import type { Refusal } from "../directory/refusals.ts";
import { isUnannounced, reportMissedPush } from "../health/missed-pushes.ts";
import { suspectGoogle } from "../unknowns/problems.ts";
import { kindOf } from "./kinds.ts";
import { UntrustedListing } from "./list-rules.ts";
import type { Loaded } from "./load.ts";

export type Checked = Loaded & { failure?: Refusal | GoogleError };

export async function recordListing(
  deps: GoogleDependencies,
  { calendar: loaded, head: before }: Loaded,
  { startedAt }: Listing,
  head: Version,
  request: SyncRequest,
): Promise<Checked | undefined> {
  const { schedule } = deps.config;
  const now = deps.now();
  const isMissed = head !== before && !request.isDuringAction && (await isUnannounced(deps, loaded, head));
  const success = { version: head.version, startedAt, gap: loaded.gap, postpone: request.postpone };
  const calendar = await recordUnlessOvertaken(deps, loaded, (current) => {
    const next = listed(current, success, schedule, now);
    return isMissed && current.channel?.id === loaded.channel?.id ? pushMissed(next, now) : next;
  });
  if (calendar && isMissed) await reportMissedPush(deps, loaded, head);
  return calendar && { calendar, head };
}

/**
 * Records a failed listing. Returns undefined and records no failure if the job must start over: another reader
 * has taken the calendar over, or another worker has recorded a listing first.
 */
export async function recordFailure(
  deps: GoogleDependencies,
  loaded: Loaded,
  error: GoogleError,
  triedAt: number,
): Promise<Checked | undefined> {
  const failure =
    error.kind === "transient"
      ? error
      : await kindOf(loaded.calendar.id).explain(deps, loaded, error).catch(asFailure);
  if (!failure) return undefined;
  const { config, log } = deps;
  const now = deps.now();
  const refusal = failure instanceof GoogleError ? undefined : failure;
  const widespread = refusal && isWidespread(refusal, config);
  if (widespread) log.count("CredentialsRefused");
  if (refusal && refusal.message !== loaded.calendar.listTrouble?.message)
    log.warn("The calendar is unreadable", { error: refusal.message });
  const calendar = await recordUnlessOvertaken(deps, loaded.calendar, (current) => {
    if (refusal && !widespread && isGone(current, config, now))
      return stopped(current, "discovery", "gone", now);
    const next = listingFailed(current, { message: failure.message, refusal, triedAt }, config.schedule, now);
    return refusal && !outageIdOf(refusal) ? notThereYet(next, now) : next;
  });
  return calendar && { calendar, head: loaded.head, failure };
}

/**
 * Applies `change` to the calendar, unless another worker has recorded a listing since `loaded` was read. We
 * cannot tell then which listing is newer, so ours is dropped and the result is undefined.
 */
function recordUnlessOvertaken(
  { store }: GoogleDependencies,
  loaded: Calendar,
  change: (current: Calendar) => Calendar,
): Promise<Calendar | undefined> {
  const isOvertaken = ({ checkedAt, version }: Calendar): boolean =>
    checkedAt !== loaded.checkedAt || version !== loaded.version;
  return store.calendars.updateUnless(loaded, isOvertaken, change);
}

export function logVersion({ log }: GoogleDependencies, { changes, version }: Version): void {
  log.info("Committed a version", { version, changes: changes.length, severity: worstOf(changes) });
  log.count("Versions");
}

/** Passes a failed listing on to what concerns more than its calendar. Throws if the job should be tried again. */
export async function escalate(
  deps: GoogleDependencies,
  calendar: Calendar,
  failure: Refusal | GoogleError,
  correlationId: string,
): Promise<void> {
  if (failure instanceof GoogleError) {
    if (!(failure instanceof UntrustedListing)) await suspectGoogle(deps, failure.message);
    throw failure;
  }
  await kindOf(calendar.id).reportRefusal(deps, calendar, failure, correlationId);
}
