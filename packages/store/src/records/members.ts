import * as z from "zod";
import { granteeOf, type Scope } from "#core/calendars/rule";
import { addressOf } from "#core/groups/group-id";
import { type DatedChange, datedChangeSchema } from "#core/history/change";
import type { Version } from "#core/history/version";
import { domainOf } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import { EVERYONE_AT } from "#core/identity/principal";
import { type Items, open } from "../table/items.ts";
import { readShards, shardOf } from "../table/shards.ts";
import type { Item } from "../table/table.ts";
import { changesOf, type Placed } from "./changes.ts";

const rowSchema = z.object({ change: datedChangeSchema });
/** So many rows are made at a time, so that a group of 100,000 members fits in a worker's memory. */
const CHUNK = 2000;

/** The list of every group's changes. */
const ALL = "MEMBERSHIPS";

const byMember = ({ type, value }: Scope): string =>
  `MEMBER#${granteeOf({ type, value: value && identityOf(value) })}`;
const byDomain = (address: string): string => `MEMBERS-AT#${domainOf(address)}`;

export function memberRows({ change, listSort }: Placed): Item[] {
  const { calendarId, scope, version } = change;
  // A search for the group's own domain finds the group itself, so only other members need the index.
  const indexed = scope.value &&
    domainOf(scope.value) !== domainOf(addressOf(calendarId)) && {
      listKey: shardOf(byDomain(scope.value), listSort),
      listSort,
    };
  const row = { pk: byMember(scope), sk: listSort, change, ...indexed };
  const ofGroup = {
    pk: `MEMBERS#${calendarId}`,
    sk: listSort,
    listKey: shardOf(ALL, listSort),
    listSort,
    change,
  };
  return version === 1 ? [row] : [row, ofGroup];
}

/** Copies of the changes of groups' members, by member and by group. Like those of `Changes`, they are only ever added. */
export class Members {
  readonly #items: Items;

  constructor(items: Items) {
    this.#items = items;
  }

  async add(source: Version): Promise<void> {
    const changes = changesOf(source);
    for (let start = 0; start < changes.length; start += CHUNK)
      await this.#items.writeMany(changes.slice(start, start + CHUNK).flatMap(memberRows));
  }

  /** Yields every time that `member` joined or left a group, or changed roles in one, oldest first. */
  async *of(member: Scope): AsyncGenerator<DatedChange> {
    const items =
      member.type === EVERYONE_AT
        ? readShards(this.#items, { index: "list", partition: byDomain(member.value ?? "") }, "listSort")
        : this.#items.read({ partition: byMember(member) });
    for await (const item of items) yield open(rowSchema, item).change;
  }

  /** Yields a group's changes, or else every group's, newest first, beginning at the position `from`. */
  async *changes(
    id: string | undefined,
    from?: string,
    pageSize?: number,
  ): AsyncGenerator<{ position: string; change: DatedChange }> {
    const range = { to: from, descending: true, pageSize };
    const items = id
      ? this.#items.read({ ...range, partition: `MEMBERS#${id}` })
      : readShards(this.#items, { ...range, index: "list", partition: ALL }, "listSort");
    for await (const item of items) yield { position: item.sk, change: open(rowSchema, item).change };
  }
}
