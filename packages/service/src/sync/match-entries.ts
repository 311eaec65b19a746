import { isDeepStrictEqual } from "node:util";
import pMap from "p-map";
import { AUDIT_SKEW, actorOf, type Entry, isSeenLate } from "#core/attribution/audit-entry";
import type { Calendar, Part } from "#core/calendars/record";
import { recheckBy } from "#core/calendars/transitions/checking";
import { isFuture } from "#core/clock";
import { HOUR } from "#core/time";
import type { TickDependencies } from "../dependencies.ts";
import { calendarOf } from "../directory/follow-entries.ts";
import { isRepairing } from "../unknowns/rebuild.ts";
import type { Match } from "./fit-entry.ts";
import { announceFollowUp, attribute, needsFollowUp } from "./follow-up.ts";
import { kindOf } from "./kinds.ts";

const BATCH = 500;

function inParallel<T, Result>(
  items: Iterable<T> | AsyncIterable<T>,
  work: (item: T) => Promise<Result>,
): Promise<Result[]> {
  return pMap(items, work, { concurrency: 8 });
}

/** Matches the stored entries of Google's audit log to our changes, to learn who made each change. */
export async function matchEntries(deps: TickDependencies): Promise<void> {
  const { config, fail, now, store, timeLeft } = deps;
  if (!config.attribution) return;
  const match = ([id, own]: [string, Entry[]]): Promise<void> =>
    matchCalendar(deps, id, own).catch((error) => fail(error, id));
  const matchAll = (entries: Entry[]): Promise<unknown> =>
    inParallel(
      Map.groupBy(entries, ({ calendarId }) => calendarId),
      match,
    );
  // Match in batches, so that a version with many changes raises a few follow-up alerts, not one for each.
  const batch: Entry[] = [];
  for await (const entry of store.entries.due(now(), fail)) {
    if (timeLeft() <= 0) return;
    if (batch.push(entry) === BATCH) await matchAll(batch.splice(0));
  }
  await matchAll(batch);
}

/**
 * A follow-up alert gets its id from the changes that it tells of. So entries that were begun together are finished
 * together, also after a crash: any other grouping would tell some destinations of the same change twice.
 */
async function matchCalendar(deps: TickDependencies, id: string, due: Entry[]): Promise<void> {
  const calendar = await calendarOf(deps, id, due);
  if (!calendar) return void (await inParallel(due, (entry) => finish(deps, { entry })));
  const resumed = new Set<string>();
  for (const { batch } of due) {
    if (!batch) continue;
    const matches = await matchEach(deps, calendar, await deps.store.entries.getMany(batch));
    if (await mustAwaitRebuild(deps, matches)) return;
    await conclude(deps, calendar, matches);
    for (const entryId of batch) resumed.add(entryId);
  }
  const fresh = due.filter((entry) => !resumed.has(entry.id));
  const ready = await readyAmong(deps, calendar, await matchEach(deps, calendar, fresh));
  // Only follow-up alerts need a batch, and without pushes there are none.
  if (!kindOf(id).hasPushes || (await beginBatch(deps, ready))) await conclude(deps, calendar, ready);
}

async function matchEach(deps: TickDependencies, calendar: Calendar, entries: Entry[]): Promise<Match[]> {
  const matches = await inParallel(entries, (entry) => kindOf(calendar.id).match(deps, calendar, entry));
  return matches.flat();
}

/** Returns the matches that are final, and schedules another try for the others. */
async function readyAmong(deps: TickDependencies, calendar: Calendar, matches: Match[]): Promise<Match[]> {
  const unmatched = matches.filter(({ change }) => !change);
  // A worker that died just after its commit has left a version with no search rows, and no mark on the calendar.
  const unpublished =
    unmatched.length > 0 && (await deps.store.versions.get(calendar.id, calendar.published + 1));
  const waiting = unmatched.filter(({ entry }) => unpublished || !isSettled(calendar, entry, deps.now()));
  await waitForListing(deps, calendar, waiting);
  const ready = matches.filter((match) => !waiting.includes(match));
  return (await mustAwaitRebuild(deps, ready)) ? ready.filter(({ change }) => change) : ready;
}

/** Matching reads the search rows, so an entry that fits none stays due while they are being made anew. */
async function mustAwaitRebuild(deps: TickDependencies, matches: Match[]): Promise<boolean> {
  return matches.some(({ change }) => !change) && (await isRepairing(deps));
}

/**
 * If the matches may raise an alert, notes on the first entry which ones belong together. Returns false if another
 * tick has changed that entry meanwhile. Whatever is still due then waits for the next tick.
 */
async function beginBatch({ store }: TickDependencies, matches: Match[]): Promise<boolean> {
  const [first] = matches;
  const mayAlert = ({ change, unobserved }: Match): boolean =>
    change ? needsFollowUp(change) : Boolean(unobserved?.policy);
  if (!first || !matches.some(mayAlert)) return true;
  const batch = matches.map(({ entry }) => entry.id);
  // The match keeps the new revision, so that finishing the entry takes a single write.
  first.entry = await store.entries.update(first.entry, (current) =>
    current === first.entry ? { ...current, batch } : current,
  );
  return isDeepStrictEqual(first.entry.batch, batch);
}

/** Saves who made the changes, raises the follow-up alerts, and ends the matching of the entries. */
async function conclude(deps: TickDependencies, calendar: Calendar, matches: Match[]): Promise<void> {
  const attributed = await attribute(deps, matches);
  // Without pushes the log usually tells of a change first, so the change's own alert has named the actor.
  if (kindOf(calendar.id).hasPushes)
    await announceFollowUp(deps, calendar, "calendar.acl.attributed", attributed);
  const unseen = matches.flatMap(({ entry, unobserved }) =>
    unobserved?.policy && unobserved.version > 0 ? { ...unobserved, actor: actorOf(entry) ?? null } : [],
  );
  await announceFollowUp(deps, calendar, "calendar.acl.unobserved", unseen);
  // The first entry holds the batch, so it stays due until all the others are done.
  const [first, ...others] = new Map(matches.map((match) => [match.entry, match])).values();
  await inParallel(others, (match) => finish(deps, match));
  if (first) await finish(deps, first);
}

function finish({ now, store }: TickDependencies, { change, entry, unobserved }: Match): Promise<Entry> {
  const isLate = change && isSeenLate(entry, change);
  return store.entries.update(entry, (current) => ({
    ...current,
    batch: undefined,
    matchAt: undefined,
    matchedAt: now(),
    unobserved,
    seenIn: isLate ? { version: change.version, observedAt: change.observedAt } : undefined,
  }));
}

/** Has the next tick match every entry that is waiting. */
export async function hurryEntries({ config, fail, now, store }: TickDependencies): Promise<void> {
  if (!config.attribution) return;
  const hurry = (entry: Entry): Promise<Entry> =>
    store.entries.update(entry, (current) =>
      isFuture(current.matchAt, now()) ? { ...current, matchAt: now() } : current,
    );
  await inParallel(store.entries.due(Number.MAX_SAFE_INTEGER, fail), hurry);
}

/** Whether there is no point in waiting longer for the entry's change to appear in our history. */
function isSettled(
  { checkedAt = 0, gap, published, version, watched }: Part<"checking" | "identity" | "publishing">,
  { at }: Entry,
  now: number,
): boolean {
  // No listing will come while a calendar is unreadable, so after an hour we rely on the audit log alone.
  const blind = gap?.cause === "unreadable" && now > gap.since + HOUR;
  const listedSince = checkedAt > Date.parse(at) + AUDIT_SKEW && !isFuture(checkedAt, now);
  return published >= version && (!watched || blind || listedSince);
}

/**
 * Schedules another try for entries that match no change yet, and makes a readable calendar due for a listing.
 * If a push was dropped, the audit log may know of the change before we do.
 */
async function waitForListing(
  { config, correlationId, now, queues, store }: TickDependencies,
  calendar: Calendar,
  waiting: Match[],
): Promise<void> {
  if (waiting.length === 0) return;
  const unreadable = calendar.listTrouble !== undefined;
  const kind = kindOf(calendar.id);
  const entries = waiting.map(({ entry }) => entry);
  if (!unreadable)
    await store.calendars.update(calendar, (current) =>
      kind.awaitingEntries(recheckBy(current, now()), entries),
    );
  // This may be the first that we hear of a change, so the listing does not wait for the next tick. A calendar that
  // has not been read yet does, as an onboarding must keep to Google's quota.
  const hurry = !kind.hasPushes;
  if (!unreadable && (hurry || !calendar.gap))
    await queues.sendSync({
      calendarId: calendar.id,
      trigger: "recheck",
      hurry,
      requestedAt: now(),
      correlationId,
    });
  const matchAt =
    now() + (unreadable ? Math.min(HOUR, config.attribution?.every ?? HOUR) : config.schedule.tick / 2);
  await inParallel(entries, (entry) => store.entries.update(entry, (current) => ({ ...current, matchAt })));
}
