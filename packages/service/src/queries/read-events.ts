// The one reader of the past. It merges the stored records by time, and copies them into no further log.

import { fingerprint } from "#core/digest";
import { InputError } from "#core/errors";
import { isAclwatchActor, type Selectable, type Selection, selects } from "#core/queries/filters";
import { END_OF_TIME } from "#core/queries/spans";
import { isWhole } from "#core/rebuild/rebuild";
import { iso } from "#core/time";
import { describeEvent } from "#core/timeline/describe-event";
import type { Happening, TimelineEvent } from "#core/timeline/event";
import { asksFor } from "#core/timeline/event-types";
import { shortLabelOf } from "#core/timeline/sentences";
import type { Limits, Unknown } from "#core/unknowns/unknown";
import { mergeSorted } from "#store/table/shards";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { addressesOf, withAliases } from "../directory/accounts.ts";
import { claimsOf, withRequesters } from "../directory/actors.ts";
import { withSelected } from "../directory/places.ts";
import { takePage } from "../page.ts";
import { historyCut } from "../unknowns/cut.ts";
import { readRebuild } from "../unknowns/rebuild.ts";
import { type Read, type Reading, SOURCES } from "./event-sources.ts";
import type { Found, Paging } from "./search.ts";

/** Sorts after every character of a position. */
const LAST = "\u{10ffff}";
/** So many events have their actors looked up at once. */
const BATCH = 100;

export interface EventSearch extends Selection, Paging {
  since?: number | undefined;
  until?: number | undefined;
  /**
   * Also reads what lies before retention's cut, and leaves the period to the sources' own keys. A forged cut, or a
   * forged time in a record, then hides nothing. It is only for sources whose keys bound both ends.
   */
  asStored?: boolean;
}

/** Newest first. A page may end early, even empty, if the filters have passed over many events. */
export async function readEvents(
  deps: Dependencies,
  search: EventSearch,
): Promise<Found<TimelineEvent> & Limits> {
  const page = await readPage(deps, search);
  return { ...page, items: await inWords(deps, page.items) };
}

/** The same events, not yet in words. `keep` is a further filter, for a list that has its own. */
export async function readPage(
  deps: Dependencies,
  search: EventSearch,
  keep: (read: Read) => boolean = () => true,
): Promise<Found<Read> & Limits> {
  const { actor, limit, since = 0, until = END_OF_TIME } = search;
  const [cut, principal, actors, calendar, rebuild] = await Promise.all([
    historyCut(deps),
    search.principal && withAliases(deps, search.principal, search.until),
    actor === undefined ? undefined : addressesOf(deps, actor, search.until),
    search.calendar === undefined ? undefined : findCalendar(deps, search.calendar),
    readRebuild(deps),
  ]);
  const latest = search.asStored && search.until === undefined ? LAST : iso(until);
  const start = search.from ? parsePosition(search.from) : { time: latest, source: SOURCES.length, rest: "" };
  const rebuilding = !isWhole(rebuild, "grantees");
  const reading = {
    // Only the users whom Google's audit log names have an index.
    actors: actor && isAclwatchActor(actor) ? undefined : actors,
    calendar,
    principal,
    rebuilding,
    since: Math.max(since, search.asStored ? 0 : cut),
    until: search.until,
    pageSize: limit + 1,
  };
  const selection = { ...search, principal, actor: undefined };
  const isWanted = (event: Happening): boolean => selects(selection, selectable(event, search));

  const unknowns: Unknown[] = [];
  const isByActor = (event: Happening): boolean => {
    if (!actors || actors.some((own) => selects({ actor: own }, selectable(event, search)))) return true;
    // A change stays filed under someone when a later entry of the audit log puts their name in doubt.
    if (reading.actors && event.type.startsWith("rule."))
      unknowns.push({
        kind: "actor_in_doubt",
        subject: event.calendarId ?? undefined,
        detail: `${actor} or someone else changed ${event.ruleId} in version ${event.version}`,
      });
    return false;
  };
  const marked = withSelected(deps, search.selectors, merged(deps, search, reading, start), ({ event }) =>
    event && isWanted(event) ? selectable(event, search).calendarIds : [],
  );
  const reads = withActors(deps, marked, isWanted, limit + 1);
  const { items, next } = await takePage(reads, limit, {
    keep: (read) => read.event !== undefined && isByActor(read.event) && keep(read),
  });
  return { items, next: next?.position, unknowns };
}

function selectable(event: Happening, { calendar }: Selection): Selectable {
  const { calendarId, request, through } = event;
  // A member's event has `through` only if it touches the calendar that was asked for.
  const ids = [calendarId, through && calendar, ...(request?.calendars ?? [])];
  return { ...event, calendarIds: ids.filter((id) => typeof id === "string") };
}

/** A source's own position, with the source's number put in after the time. */
interface Position {
  time: string;
  source: number;
  rest: string;
}

function parsePosition(text: string): Position {
  const [, time = "", source, rest = ""] = /^(\S+) (\d) (.*)$/s.exec(text) ?? [];
  if (Number.isNaN(Date.parse(time))) throw new InputError("cursor: not a nextCursor of this list");
  return { time, source: Number(source), rest };
}

function merged(
  deps: Dependencies,
  search: EventSearch,
  reading: Omit<Reading, "from">,
  { time, source, rest }: Position,
): AsyncGenerator<Read> {
  const earliest = iso(reading.since);
  async function* readSource(
    { lacks = [], read, types }: (typeof SOURCES)[number],
    index: number,
  ): AsyncGenerator<Read> {
    const isAskedFor = types.some((type) => asksFor(search.type, type));
    if (!isAskedFor || lacks.some((name) => search[name] !== undefined)) return;
    // Of the events at that very time, those of earlier sources are all still to come, and those of later ones none.
    const from = `${time} ${index === source ? rest : index < source ? LAST : ""}`;
    for await (const { position, ...found } of read(deps, { ...reading, from })) {
      if (!search.asStored && position < earliest) return;
      if (search.asStored || position <= from)
        yield { ...found, position: position.replace(" ", ` ${index} `) };
    }
  }
  return mergeSorted(SOURCES.map(readSource), ({ position }) => position, true);
}

/** Leaves out the events that are not wanted, and says of the other changes who made them. */
async function* withActors(
  deps: Dependencies,
  reads: AsyncIterable<Read & { isSelected: boolean }>,
  isWanted: (event: Happening) => boolean,
  pageSize: number,
): AsyncGenerator<Read> {
  const batch: Read[] = [];
  const flush = async (): Promise<Read[]> => {
    const changes = batch.flatMap(({ event }) => (event && /^(rule|member)\./.test(event.type) ? event : []));
    const keys = changes.map(({ calendarId, ruleId = "", version = 0 }) => ({
      calendarId: calendarId ?? "",
      ruleId,
      version,
    }));
    const [claims, requested] = await Promise.all([claimsOf(deps, keys), withRequesters(deps, changes)]);
    for (const [index, change] of changes.entries()) {
      const { actor = null, recordedAt } = claims[index] ?? {};
      const actorRecordedAt = actor && recordedAt ? iso(recordedAt) : undefined;
      Object.assign(change, requested[index], { actor, actorRecordedAt });
    }
    return batch.splice(0);
  };
  let wanted = 0;
  for await (const { event, isSelected, ...read } of reads) {
    const isKept = isSelected && event !== undefined && isWanted(event);
    batch.push({ ...read, event: isKept ? event : undefined });
    if (batch.length === BATCH || (isKept && ++wanted % pageSize === 0)) yield* await flush();
  }
  yield* await flush();
}

async function inWords({ store }: Dependencies, reads: Read[]): Promise<TimelineEvent[]> {
  const calendars = await store.calendars.getMany(reads.flatMap(({ event }) => event?.calendarId ?? []));
  const known = new Map(calendars.map((calendar) => [calendar.id, calendar]));
  return reads.flatMap(({ event, filedAt, position }) => {
    if (!event) return [];
    const { name = null, type } = known.get(event.calendarId ?? "") ?? {};
    const label = shortLabelOf({
      calendarId: event.calendarId ?? "",
      calendarName: name,
      calendarType: type,
    });
    const id = `evt_${fingerprint(event.type, filedAt ?? position.replace(/ \d+ /, " "))}`;
    return { id, ...event, summary: describeEvent(event, label), calendarName: name };
  });
}
