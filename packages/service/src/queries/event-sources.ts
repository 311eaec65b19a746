// The stored records from which events are read. Each source yields its own newest first, and narrows by what its
// indexes allow. The reader merges and filters them.

import type { Activity } from "#core/activity/activity";
import type { Gap } from "#core/calendars/gap";
import { isGroup } from "#core/groups/group-id";
import type { Judgement } from "#core/judgements/judgement";
import type { Selection } from "#core/queries/filters";
import { compareText } from "#core/text";
import { iso } from "#core/time";
import type { Happening } from "#core/timeline/event";
import {
  ofActivity,
  ofBlindTime,
  ofChange,
  ofEntry,
  ofGapEnd,
  ofGapStart,
  ofJudgement,
} from "#core/timeline/happenings";
import type { Dependencies } from "../dependencies.ts";
import { memberChangesReaching } from "./memberships.ts";
import { type Extent, seenLate } from "./seen-late.ts";

export interface Reading extends Extent, Pick<Selection, "principal"> {
  /** The search rows by person may be missing. */
  rebuilding: boolean;
}

export interface Read {
  position: string;
  /** Undefined for a record that is no event. It still shows how far the reading has got. */
  event: Happening | undefined;
  /** The record of a request, which says more than its event. */
  activity?: Activity;
  /** The position from which the event gets its id, if that is not `position`. */
  filedAt?: string;
}

interface Source {
  /** Its events' types. A noun stands for all of its own. */
  types: string[];
  /** The filters that can match none of its events. */
  lacks?: (keyof Selection)[];
  read(deps: Dependencies, reading: Reading): AsyncIterable<Read>;
}

const timeIn = (position: string): string => position.split(" ")[0] ?? "";

/** Of events at the same time, those of an earlier source count as the earlier: a request, its change, its finding. */
export const SOURCES: Source[] = [
  {
    types: ["request", "settings"],
    lacks: ["principal"],
    async *read({ store: { activity } }, { from, pageSize, since }) {
      for await (const entry of activity.list({ from, to: iso(since), pageSize }))
        yield { position: activity.positionOf(entry) ?? "", event: ofActivity(entry), activity: entry };
    },
  },
  {
    types: ["calendar.watched", "calendar.recovered", "group.recovered"],
    lacks: ["principal", "actor"],
    read: (deps, reading) => gaps(deps, reading, "until"),
  },
  {
    types: ["calendar.unwatched", "calendar.lost", "group.lost"],
    lacks: ["principal"],
    read: (deps, reading) => gaps(deps, reading, "since"),
  },
  {
    types: ["audit", "calendar.shared"],
    async *read({ store: { entries } }, { from, pageSize, since }) {
      for await (const entry of entries.list({ from, to: iso(since), pageSize }))
        if (entry.unobserved)
          yield { position: entries.positionOf(entry) ?? "", event: ofEntry(entry, entry.unobserved) };
    },
  },
  {
    types: ["rule"],
    async *read({ store }, { actors, calendar, from, pageSize, principal, rebuilding, since }) {
      const range = {
        actors,
        from,
        pageSize,
        rebuilding,
        since: iso(since),
        calendarId: calendar?.id,
        scopes: principal,
      };
      for await (const { change, position } of store.changes.list(range))
        yield { position, event: ofChange(change) };
    },
  },
  {
    types: ["member"],
    async *read(deps, { calendar, from, pageSize }) {
      if (calendar && !isGroup(calendar.id))
        for await (const { change, position, through } of memberChangesReaching(
          deps,
          calendar,
          from,
          pageSize,
        ))
          yield { position, event: through && { ...ofChange(change), through } };
      else
        for await (const { change, position } of deps.store.members.changes(calendar?.id, from, pageSize))
          yield { position, event: ofChange(change) };
    },
  },
  { types: ["finding"], read: findings },
  {
    types: ["service"],
    lacks: ["calendar", "principal", "actor"],
    async *read({ store: { blindTimes } }, { from, pageSize, since }) {
      for await (const each of blindTimes.list({ from, to: iso(since), pageSize }))
        yield { position: blindTimes.positionOf(each) ?? "", event: ofBlindTime(each) };
    },
  },
  { types: ["rule", "member"], read: seenLate },
];

async function* gaps({ store }: Dependencies, reading: Reading, by: "since" | "until"): AsyncGenerator<Read> {
  const { calendar, from, pageSize, since } = reading;
  const readOf = (id: string, gap: Gap): Read => ({
    position: `${iso(gap[by] ?? 0)} ${id}`,
    event: (by === "since" ? ofGapStart : ofGapEnd)(id, gap),
  });
  if (calendar) yield* newestFirst((await store.gaps.of(calendar.id)).map((gap) => readOf(calendar.id, gap)));
  else
    for await (const gap of store.gaps.list(by, iso(since), from, pageSize))
      yield readOf(gap.calendarId, gap);
}

async function* findings({ store: { judgements } }: Dependencies, reading: Reading): AsyncGenerator<Read> {
  const { calendar, from, pageSize, since } = reading;
  const all = calendar
    ? judgements.list(
        calendar.id,
        (await judgements.at(calendar.id, timeIn(from))).found?.number ?? 0,
        pageSize,
      )
    : judgements.during(since, Date.parse(timeIn(from)), pageSize);
  const readsOf = (judgement: Judgement): Read[] =>
    ofJudgement(judgement).map((event) => ({
      position: `${event.at} ${event.calendarId} ${event.ruleId}`,
      event,
    }));
  // The index does not order judgements of the same time, such as those at the end of an allowance.
  const reads: Read[] = [];
  for await (const judgement of all) {
    if (judgement.at !== reads[0]?.event?.at) yield* newestFirst(reads.splice(0));
    reads.push(...readsOf(judgement));
  }
  yield* newestFirst(reads);
}

function newestFirst(reads: Read[]): Read[] {
  return reads.sort((a, b) => compareText(b.position, a.position));
}
