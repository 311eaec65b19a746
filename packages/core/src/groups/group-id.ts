// A group is stored and synced like a calendar: its members are its rules, and its record is a `Calendar`. Its id is
// the one that a rule gives it, `group:<address>`, which no calendar can have.

import { compareText, plural } from "../text.ts";

const PREFIX = "group:";

/** The scope type of the member that stands for every user of the company. It has no address. */
export const CUSTOMER = "customer";

export function groupId(address: string): string {
  return PREFIX + address;
}

export function isGroup(id: string): boolean {
  return id.startsWith(PREFIX);
}

export function addressOf(id: string): string {
  return id.slice(PREFIX.length);
}

/** The stored lists of records, in the order in which the whole history is walked. */
export const LISTS = { calendars: "CALENDARS", groups: "GROUPS" } as const;

export function listOf(id: string): string {
  return isGroup(id) ? LISTS.groups : LISTS.calendars;
}

/** Calendars come before groups. */
export function compareIds(a: string, b: string): number {
  return compareText(listOf(a), listOf(b)) || compareText(a, b);
}

/** Such as "3 calendars and 1 group". */
export function countCalendarsAndGroups(ids: string[]): string {
  const groups = ids.filter(isGroup).length;
  const calendars = plural(ids.length - groups, "calendar");
  return groups > 0 ? `${calendars} and ${plural(groups, "group")}` : calendars;
}
