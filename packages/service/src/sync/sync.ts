import type { Calendar } from "#core/calendars/record";
import { configFor } from "#core/groups/group";
import type { SyncRequest } from "#core/sync/request";
import { asFailure, GoogleError } from "#google/errors";
import type { GoogleDependencies } from "../dependencies.ts";
import { letBurstGather, needsListing } from "./bursts.ts";
import { compare } from "./compare.ts";
import { kindOf } from "./kinds.ts";
import { type Loaded, load } from "./load.ts";
import { publish } from "./publish.ts";
import { type Checked, escalate, logVersion, recordFailure, recordListing } from "./record-check.ts";
import { noteFinished } from "./unfinished.ts";

const MAX_RACES = 5;

/**
 * Brings one calendar's or group's history up to date with Google, and returns its record. Throws if the job should
 * be tried again.
 */
export async function syncCalendar(
  shared: GoogleDependencies,
  request: SyncRequest,
): Promise<Calendar | undefined> {
  const { calendarId, correlationId } = request;
  const deps = { ...shared, config: configFor(calendarId, shared.config) };
  for (let race = 0; race < MAX_RACES; race++) {
    const loaded = await load(deps, calendarId);
    if (!loaded || loaded.calendar.loading) {
      deps.log.warn(`Dropped a job for a calendar that is ${loaded ? "being loaded" : "not in the table"}`);
      return undefined;
    }
    const checked: Checked | undefined = needsListing(loaded, request, deps.now())
      ? await check(deps, loaded, request)
      : loaded;
    if (!checked) continue;
    if (!(await publish(deps, checked.calendar, checked.head, correlationId))) continue;

    if (checked.failure) await escalate(deps, checked.calendar, checked.failure, correlationId);
    await noteFinished(deps, loaded.calendar, checked !== loaded);
    return checked.calendar;
  }
  throw new Error(`Another worker was faster ${MAX_RACES} times in a row`);
}

/** Lists, compares and commits. Undefined if the job must start over, as when another worker was faster. */
async function check(
  deps: GoogleDependencies,
  loaded: Loaded,
  request: SyncRequest,
): Promise<Checked | undefined> {
  await letBurstGather(deps, loaded, request);
  const kind = kindOf(request.calendarId);
  const triedAt = deps.now();
  const listing = await kind.list(deps, loaded).catch(asFailure);
  if (listing instanceof GoogleError) return recordFailure(deps, loaded, listing, triedAt);

  await kind.prepare?.(deps, loaded, listing, (calendarId) =>
    syncCalendar(deps, { ...request, calendarId, listedAfter: deps.now(), postpone: undefined }),
  );
  const version = await compare(deps, loaded, listing, request);
  if (version !== loaded.head) {
    if (!(await deps.store.versions.commit(version))) return undefined;
    logVersion(deps, version);
  }
  const checked = await recordListing(deps, loaded, listing, version, request);
  return checked && listing.refusal ? recordFailure(deps, checked, listing.refusal, triedAt) : checked;
}
