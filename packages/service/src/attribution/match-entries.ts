import { isDeepStrictEqual } from "node:util";
import pMap from "p-map";
import { changesEvent } from "#core/alerts/build-event";
import type { ChangesEvent } from "#core/alerts/event";
import {
  ANY_MEMBER,
  AUDIT_SKEW,
  actorOf,
  addClaims,
  changesFitting,
  type Entry,
  roleOf,
  scopesOf,
} from "#core/attribution/audit-entry";
import { describeActor } from "#core/attribution/describe-actor";
import type { Calendar, Part } from "#core/calendars/record";
import { granteeOf, narrows } from "#core/calendars/rule";
import { recheckBy } from "#core/calendars/transitions/checking";
import { withEntries } from "#core/calendars/transitions/group";
import { isFuture } from "#core/clock";
import { fingerprint } from "#core/digest";
import { isGroup } from "#core/groups/group-id";
import { type AttributedChange, attributedChangeSchema, type DatedChange } from "#core/history/change";
import { isPrincipal } from "#core/identity/principal";
import { judgeChange } from "#core/policy/judge-severity";
import { isAtLeast } from "#core/policy/severity";
import { compareText } from "#core/text";
import { HOUR } from "#core/time";
import { changesOf } from "#store/records/changes";
import { raiseAlerts } from "../alerts/raise.ts";
import type { TickDependencies } from "../dependencies.ts";
import { calendarOf } from "../discovery/follow-entries.ts";
import { selectionOf } from "../judgements/circumstances.ts";
import { attributionIdOf, indexActors } from "../records/actors.ts";
import { isRepairing } from "../records/rebuild.ts";

const BATCH = 500;

function inParallel<T, Result>(
  items: Iterable<T> | AsyncIterable<T>,
  work: (item: T) => Promise<Result>,
): Promise<Result[]> {
  return pMap(items, work, { concurrency: 8 });
}

interface Match {
  entry: Entry;
  /** The change in our history that the entry describes, if exactly one fits. */
  change?: DatedChange | undefined;
  /** If no change in our history fits, the change as the entry describes it. */
  unobserved?: DatedChange | undefined;
}
type Told = DatedChange & AttributedChange;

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
  if (isGroup(id) || (await beginBatch(deps, ready))) await conclude(deps, calendar, ready);
}

async function matchEach(deps: TickDependencies, calendar: Calendar, entries: Entry[]): Promise<Match[]> {
  const matches = await inParallel<Entry, Match | Match[]>(entries, (entry) =>
    isGroup(calendar.id) ? matchMembership(deps, calendar.id, entry) : matchEntry(deps, calendar, entry),
  );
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
  // A group's one alert has named the actor, if the log told of the change before the hourly listing saw it.
  if (!isGroup(calendar.id)) await announce(deps, calendar, "calendar.acl.attributed", attributed);
  const unseen = matches.flatMap(({ entry, unobserved }) =>
    unobserved?.policy && unobserved.version > 0 ? { ...unobserved, actor: actorOf(entry) ?? null } : [],
  );
  await announce(deps, calendar, "calendar.acl.unobserved", unseen);
  // The first entry holds the batch, so it stays due until all the others are done.
  const [first, ...others] = new Map(matches.map((match) => [match.entry, match])).values();
  await inParallel(others, (match) => finish(deps, match));
  if (first) await finish(deps, first);
}

function finish({ now, store }: TickDependencies, { entry, unobserved }: Match): Promise<Entry> {
  return store.entries.update(entry, (current) => ({
    ...current,
    batch: undefined,
    matchAt: undefined,
    matchedAt: now(),
    unobserved,
  }));
}

function needsFollowUp({ severity }: DatedChange): boolean {
  return isAtLeast(severity, "high");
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
  if (!unreadable)
    await store.calendars.update(calendar, (current) => {
      const due = recheckBy(current, now());
      return isGroup(current.id)
        ? withEntries(
            due,
            waiting.map(({ entry }) => entry),
          )
        : due;
    });
  // This may be the first that we hear of a change, so the listing does not wait for the next tick. A calendar that
  // has not been read yet does, as an onboarding must keep to Google's quota.
  const hurry = isGroup(calendar.id);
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
  await inParallel(waiting, ({ entry }) =>
    store.entries.update(entry, (current) => ({ ...current, matchAt })),
  );
}

async function matchEntry(deps: TickDependencies, calendar: Calendar, entry: Entry): Promise<Match> {
  const { config, self, store } = deps;
  const { gap, id } = calendar;
  const at = Date.parse(entry.at);
  const scopes = scopesOf(entry);
  const later = await Promise.all(
    scopes.map((scope) =>
      store.changes.after({ calendarId: id, ruleId: granteeOf(scope), scope }, at - AUDIT_SKEW, 20),
    ),
  );
  const fitting = changesFitting(entry, later.flat());
  // If the entry fits several changes, we cannot tell which one it describes, so it is matched to none.
  if (fitting.length > 0) return { entry, change: fitting.length === 1 ? fitting[0] : undefined };

  const { found } = await store.versions.at(id, entry.at);
  if (found && gap?.cause === "stopped" && gap.since <= at) return { entry };
  // For an entry from before the first listing, that listing tells whether the address is a group's.
  const known = found ?? (await store.versions.get(id, 1));
  const rule = known?.rules.find(({ scope }) => scopes.some((own) => granteeOf(own) === granteeOf(scope)));
  const scope = rule?.scope ?? scopes[0];
  const before = (found && rule?.role) ?? null;
  const after = roleOf(entry);
  const kind = after === null ? "revoked" : before === null ? "granted" : "changed";
  const judged = judgeChange(
    { kind, ruleId: granteeOf(scope), scope, before, after },
    {
      config,
      self,
      calendarId: id,
      now: at,
      dataOwner: calendar.dataOwner,
      ...(await selectionOf(deps, calendar, [])),
    },
  );
  // An entry that sets the role that our history already shows exposes nothing new, so it is only `info`.
  const change = before === after ? ({ ...judged, severity: "info", policy: null } as const) : judged;
  const times = { notBefore: entry.at, observedAt: entry.at };
  return { entry, unobserved: { ...change, calendarId: id, version: found?.version ?? 0, ...times } };
}

async function matchMembership(
  { store }: TickDependencies,
  id: string,
  entry: Entry,
): Promise<Match | Match[]> {
  if (entry.grantee === ANY_MEMBER) {
    const { next } = await store.versions.at(id, entry.at);
    const changes = next
      ? changesFitting(
          entry,
          changesOf(next).map(({ change }) => change),
        )
      : [];
    return changes.length > 0 ? changes.map((change) => ({ entry, change })) : { entry };
  }
  const own = await Promise.all(scopesOf(entry).map((scope) => Array.fromAsync(store.members.of(scope))));
  const [change, second] = changesFitting(
    entry,
    own.flat().filter(({ calendarId }) => calendarId === id),
  );
  return { entry, change: second ? undefined : change };
}

/**
 * Saves who made each change, and returns the high and critical changes that need a follow-up alert: those for
 * which someone is named now, or was named before and is now in doubt.
 */
async function attribute(deps: TickDependencies, matches: Match[]): Promise<Told[]> {
  const { store } = deps;
  // Skip the changes that our own actions made: for those, the audit log names the user whom we impersonated.
  const matched = matches.flatMap(({ entry, change }) => (change && !change.action ? { entry, change } : []));
  const save = async ([id, group]: [string, typeof matched]): Promise<Told[]> => {
    const byRule = [...Map.groupBy(group, ({ change }) => change.ruleId)];
    const { claims } = await store.attributions.update({ id, claims: {}, revision: 0 }, (current) => {
      const added = byRule.map(([ruleId, own]) => [
        ruleId,
        {
          ...addClaims(
            current.claims[ruleId],
            own.map(({ entry }) => entry),
          ),
          recordedAt: current.claims[ruleId]?.recordedAt ?? deps.now(),
        },
      ]);
      return { ...current, claims: { ...current.claims, ...Object.fromEntries(added) } };
    });
    return byRule.flatMap(([ruleId, [first]]) =>
      first && claims[ruleId]?.named && needsFollowUp(first.change)
        ? { ...first.change, actor: claims[ruleId].actor ?? null }
        : [],
    );
  };
  const byRecord = Map.groupBy(matched, ({ change }) => attributionIdOf(change));
  const told = (await inParallel(byRecord, save)).flat();
  for (const [number, [first]] of Map.groupBy(matched, ({ change }) => change.version)) {
    const version = first && (await store.versions.get(first.change.calendarId, number));
    if (version) await indexActors(deps, version);
  }
  return told;
}

/**
 * Raises one event for each version's changes. The alert ids depend only on the content, so a repeat adds none.
 */
async function announce(
  deps: TickDependencies,
  calendar: Calendar,
  type: ChangesEvent["type"],
  told: Told[],
): Promise<void> {
  for (const group of Map.groupBy(told, ({ version }) => version).values()) {
    const [first] = group.sort((a, b) => compareText(a.ruleId, b.ruleId));
    if (!first) continue;
    const key = fingerprint(
      calendar.id,
      group.map(({ observedAt, ruleId, actor }) => [observedAt, ruleId, actor && describeActor(actor)]),
    );
    const { version, observedAt, notBefore } = first;
    const changes = group.map((change) => attributedChangeSchema.parse(change));
    const event = changesEvent(type, calendar, { version, observedAt, notBefore, changes });
    const ended = (await haveEnded(deps, calendar, group)) || undefined;
    await raiseAlerts(deps, { ...event, data: { ...event.data, ended } }, key, deps.correlationId);
  }
}

/** Whether a listing since these changes has found all the access that they gave to be gone, or lower. */
async function haveEnded(
  { store }: TickDependencies,
  { id, checkedAt = 0 }: Part<"checking" | "identity">,
  told: Told[],
): Promise<boolean> {
  const { rules = [] } = (await store.versions.head(id)) ?? {};
  return told.every(
    ({ after, observedAt, scope }) =>
      Date.parse(observedAt) < checkedAt &&
      rules.every((rule) => !isPrincipal([scope], rule.scope) || narrows(after, rule.role)),
  );
}
