import type { Rule } from "#core/calendars/rule";
import { configFor, followed, groupsAmong, newGroup } from "#core/groups/group";
import { groupId, isGroup } from "#core/groups/group-id";
import type { Listing, Version } from "#core/history/version";
import type { SyncJob } from "#core/sync/job";
import { asFailure, GoogleError } from "#google/errors";
import { stopStrayChannel } from "../channels/renew.ts";
import type { GoogleDependencies } from "../dependencies.ts";
import { letBurstGather, needsListing } from "./bursts.ts";
import { compare } from "./compare.ts";
import { kindOf } from "./kinds.ts";
import { type Loaded, load } from "./load.ts";
import { publish } from "./publish.ts";
import { type Checked, escalate, logVersion, recordFailure, recordListing } from "./record-check.ts";

const MAX_RACES = 5;

/** Brings one calendar's or group's history up to date with Google. Throws if the job should be tried again. */
export async function syncCalendar(shared: GoogleDependencies, job: SyncJob): Promise<void> {
  const deps = { ...shared, config: configFor(job.calendarId, shared.config) };
  for (let race = 0; race < MAX_RACES; race++) {
    const loaded = await load(deps, job.calendarId);
    if (!loaded) return deps.log.warn("Dropped a job for a calendar that is not in the table");
    if (loaded.calendar.loading) return deps.log.warn("Dropped a job for a calendar that is being loaded");
    const checked: Checked | undefined = needsListing(loaded, job, deps.now())
      ? await check(deps, loaded, job)
      : loaded;
    if (!checked) continue;
    if (!(await publish(deps, checked.calendar, checked.head, job.correlationId))) continue;

    if (checked.failure) await escalate(deps, checked.calendar, checked.failure, job);
    return stopStrayChannel(deps, checked.calendar, job.channel);
  }
  throw new Error(`Another worker was faster ${MAX_RACES} times in a row`);
}

/** Lists, compares and commits. Undefined if the job must start over, as when another worker was faster. */
async function check(deps: GoogleDependencies, loaded: Loaded, job: SyncJob): Promise<Checked | undefined> {
  await letBurstGather(deps, loaded, job);
  const triedAt = deps.now();
  const listing = await kindOf(job.calendarId).list(deps, loaded).catch(asFailure);
  if (listing instanceof GoogleError) return recordFailure(deps, loaded, listing, triedAt);

  if (isGroup(job.calendarId) && loaded.head) await readNewlyNested(deps, loaded.head, listing, job);
  const version = await compare(deps, loaded, listing, job);
  if (version !== loaded.head) {
    if (!(await deps.store.versions.commit(version))) return undefined;
    logVersion(deps, loaded, version, job);
  }
  return recordListing(deps, loaded, listing, version, job);
}

/**
 * Reads the groups that have just been put into another, if they are new to us, so that the one alert for that can
 * tell of the outsiders within them. A group that fails here is read later, and its findings are told then.
 */
async function readNewlyNested(
  deps: GoogleDependencies,
  head: Version,
  { rules }: Listing,
  job: SyncJob,
): Promise<void> {
  const { config, now, store } = deps;
  const nestedIn = (members: Rule[]): string[] =>
    groupsAmong(
      members.map(({ scope }) => scope),
      config,
    );
  const addresses = new Set(nestedIn(rules)).difference(new Set(nestedIn(head.rules)));
  // A Set's iterator also visits what is added meanwhile.
  for (const address of addresses) {
    const known = (await store.calendars.get(groupId(address))) ?? newGroup(address);
    if (known.watched && known.gap?.cause !== "stopped") continue;
    await store.calendars.update(known, (current) => followed(current, false, now()));
    await syncCalendar(deps, { ...job, calendarId: known.id, requestedAt: now() }).catch(asFailure);
    const read = (await store.calendars.get(known.id)) ?? known;
    await store.calendars.update(read, (current) => followed(current, true, now()));
    for (const inner of nestedIn((await store.versions.head(known.id))?.rules ?? [])) addresses.add(inner);
  }
}
