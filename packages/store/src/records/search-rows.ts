// All the rows that derive from a version, whatever their kind: to compare them with it, or to remove them.

import { isDeepStrictEqual } from "node:util";
import pMap from "p-map";
import { isGroup } from "#core/groups/group-id";
import { type DatedChange, datedChangeSchema } from "#core/history/change";
import type { Version } from "#core/history/version";
import {
  changesAround,
  type RoleChange,
  timelineOf,
  timelineSchema,
  withChanges,
} from "#core/queries/timeline";
import { FORMAT, type Items, open } from "../table/items.ts";
import type { Item, Key } from "../table/table.ts";
import { accessRowSchema, actorRows, changeRows, changesOf, type Placed } from "./changes.ts";
import { memberRows } from "./members.ts";
import { seriesOf, Timelines, timelineKeys } from "./timelines.ts";

const concurrency = 25;
const PREFIXES = ["ACCESS#", "CHANGE#", "BY-DOMAIN#", "BY-ACTOR#", "RULE#", "MEMBER#", "MEMBERS#"];

/** What a stored row claims: that a calendar's version of that time has a change which `fits`. */
export interface Claim {
  /** The row's key, in words. */
  row: string;
  calendarId: string;
  ruleId: string;
  observedAt: string;
  fits(placed: Placed): boolean;
  /** Whether the row is the one that gave this rule of a baseline its role. */
  stands(grant: Placed): boolean;
}

const nameOf = ({ pk, sk }: Key): string => `pk "${pk}", sk "${sk}"`;

/** How the rows of a calendar's changes differ from those of a group's. */
interface RowKind {
  /** The row by grantee or by member comes first. */
  rowsOf(placed: Placed): Item[];
  hasTimelines: boolean;
  /** Where in that first row's partition the rule's rows are, oldest first, up to this change. */
  rangeUpTo(
    change: DatedChange,
    own: Key | undefined,
  ): { from?: string | undefined; to: string; descending?: true };
}

const CALENDAR_ROWS: RowKind = {
  rowsOf: changeRows,
  hasTimelines: true,
  rangeUpTo: (change, own) => ({ from: own?.sk, to: `${seriesOf(change)}~`, descending: true }),
};

const GROUP_ROWS: RowKind = {
  rowsOf: memberRows,
  hasTimelines: false,
  rangeUpTo: ({ observedAt }) => ({ to: `${observedAt}~` }),
};

const rowKindOf = ({ calendarId }: DatedChange): RowKind =>
  isGroup(calendarId) ? GROUP_ROWS : CALENDAR_ROWS;

function rowsOf(placed: Placed): Item[] {
  return rowKindOf(placed.change).rowsOf(placed);
}

function timelineKeysOf({ change }: Placed): Key[] {
  return rowKindOf(change).hasTimelines ? Object.values(timelineKeys(change)) : [];
}

/** Through JSON, because DynamoDB stores no field that is undefined. */
function isStoredAs(row: Item, stored: Item | undefined): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify({ ...row, format: FORMAT })), stored);
}

/** Whether the timeline has the change, or is full of later ones. */
function accountsFor(stored: Item | undefined, change: DatedChange): boolean {
  const timeline = timelineSchema.safeParse(stored).data;
  const own = timelineOf("", change);
  const isSameRule = timeline?.ruleId === own.ruleId && timeline.calendarId === own.calendarId;
  return (
    isSameRule &&
    isDeepStrictEqual(timeline.scope, own.scope) &&
    withChanges(timeline, own.turns) === timeline
  );
}

export class SearchRows {
  readonly #items: Items;
  readonly #timelines: Timelines;

  constructor(items: Items) {
    this.#items = items;
    this.#timelines = new Timelines(items);
  }

  /**
   * Removes the rows of changes that are older than retention's cut. The row that gave a rule its role stays until
   * a later change expires, as answers about access still need it.
   */
  async expire(changes: Placed[], actorsOf: (ruleId: string) => string[]): Promise<void> {
    const expireRule = async (placed: Placed): Promise<void> => {
      const { change } = placed;
      const isOver = ({ observedAt }: RoleChange): boolean =>
        observedAt < change.observedAt || (observedAt === change.observedAt && change.after === null);
      if (rowKindOf(change).hasTimelines) await this.#timelines.drop(change, isOver);
      // One at a time and oldest first, so that no grant outlasts its revocation.
      for (const row of await this.#rowsOfRule(placed))
        if (isOver(row.change)) await this.#items.writeMany([], [row.key]);
    };
    await pMap(
      changes.filter(({ change }) => change.kind !== "granted"),
      expireRule,
      { concurrency },
    );
    const listed = changes.flatMap((placed) => [
      ...rowsOf(placed).slice(1),
      ...actorRows(placed, actorsOf(placed.change.ruleId)),
    ]);
    await this.#items.writeMany([], listed);
  }

  /** Returns the rules of a version whose changes have expired, for which the rows say something else. */
  async fallen(grants: Placed[]): Promise<string[]> {
    const check = async (grant: Placed): Promise<string[]> => {
      const { change } = grant;
      const lasts: (RoleChange | undefined)[] = [(await this.#rowsOfRule(grant)).at(-1)?.change];
      if (rowKindOf(change).hasTimelines) {
        const { turns } = withChanges(
          { ...timelineOf("", change), turns: [] },
          (await this.#timelines.partsOf(change)).flatMap((part) => part.turns),
        );
        lasts.push((changesAround(turns, Date.parse(change.observedAt)) ?? [change])[0]);
      }
      return lasts.every((last) => last?.after === change.after) ? [] : [change.ruleId];
    };
    return (await pMap(grants, check, { concurrency })).flat();
  }

  /** The rows by grantee or member of the change's rule, oldest first, up to that change. */
  async #rowsOfRule(placed: Placed): Promise<{ key: Key; change: DatedChange }[]> {
    const { calendarId, ruleId } = placed.change;
    const [own] = rowsOf(placed);
    const range = rowKindOf(placed.change).rangeUpTo(placed.change, own);
    const rows = await Array.fromAsync(this.#items.read({ partition: own?.pk ?? "", ...range }), (key) => ({
      key,
      change: open(accessRowSchema, key).change,
    }));
    return rows.filter(({ change }) => change.calendarId === calendarId && change.ruleId === ruleId);
  }

  /** Returns the rules whose changes lack a row, or have one that says something else. */
  async lacking(changes: Placed[], actorsOf: (ruleId: string) => string[]): Promise<string[]> {
    const wanted = changes.map((placed) => ({
      ...placed,
      rows: [...rowsOf(placed), ...actorRows(placed, actorsOf(placed.change.ruleId))],
      timelines: timelineKeysOf(placed),
    }));
    const found = await this.#items.getMany(wanted.flatMap(({ rows, timelines }) => [...rows, ...timelines]));
    const stored = new Map(found.map((item) => [nameOf(item), item]));
    const isSound = ({ change, rows, timelines }: (typeof wanted)[number]): boolean =>
      rows.every((row) => isStoredAs(row, stored.get(nameOf(row)))) &&
      (timelines.length === 0 || timelines.some((key) => accountsFor(stored.get(nameOf(key)), change)));
    return wanted.flatMap((each) => (isSound(each) ? [] : each.change.ruleId));
  }

  /** Yields what every stored row claims, by reading the whole table a slice at a time. */
  async *claims(start?: Key): AsyncGenerator<{ start: Key | undefined; claims: Claim[] }> {
    for await (const slice of this.#items.scan(PREFIXES, start))
      yield { start: slice.start, claims: slice.items.flatMap(claimsOf) };
  }

  /** Removes the rows of a baseline that an archive is about to replace. */
  async remove(baseline: Version): Promise<void> {
    const keys = changesOf(baseline).flatMap((placed) => [...rowsOf(placed), ...timelineKeysOf(placed)]);
    await this.#items.writeMany([], keys);
  }
}

function claimsOf(item: Item): Claim[] {
  const row = nameOf(item);
  const isAt = (key: Key): boolean => nameOf(key) === row;
  const timeline = item.pk.startsWith("RULE#") ? timelineSchema.safeParse(item).data : undefined;
  if (timeline)
    return timeline.turns.map((turn) => ({
      row,
      calendarId: timeline.calendarId,
      ruleId: timeline.ruleId,
      observedAt: turn.observedAt,
      fits: (placed) =>
        timelineKeysOf(placed).some(isAt) && isDeepStrictEqual(timelineOf("", placed.change).turns, [turn]),
      stands: ({ change }) =>
        turn.after === change.after &&
        timelineKeysOf({ change: { ...change, observedAt: turn.observedAt }, listSort: "" }).some(isAt),
    }));
  const {
    calendarId = "",
    observedAt = "",
    ruleId = "",
    after,
  } = datedChangeSchema.safeParse(item.change).data ?? {};
  // Under whom a change is filed is not checked here, as each search by actor checks that.
  const fits = (placed: Placed): boolean =>
    item.pk.startsWith("BY-ACTOR#")
      ? actorRows(placed, [item.pk.slice("BY-ACTOR#".length)]).some((own) => isStoredAs(own, item))
      : rowsOf(placed).some(isAt);
  const stands = (grant: Placed): boolean => after === grant.change.after && rowsOf(grant)[0]?.pk === item.pk;
  return [{ row, calendarId, ruleId, observedAt, fits, stands }];
}
