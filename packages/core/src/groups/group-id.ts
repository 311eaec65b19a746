// A group is stored and synced like a calendar: its members are its rules, and its record is a `Calendar`. Its id is
// the one that a rule gives it, `group:<address>`, which no calendar can have.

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
