import type { Scope } from "#core/calendars/rule";
import type { DatedChange } from "#core/history/change";
import type { Derived } from "#core/rebuild/rebuild";

/** What an answer relies on, besides calendars' rules. `dates` says that it leaves out changes dated after `until`. */
export type Need = "members" | "findings" | "actors" | "dates";

/** The times at which it matters on which side a change was made, and which changes those are. */
export interface Edges {
  times: (number | undefined)[];
  /** The changes of rules for these grantees, or for all. */
  rules: Scope[] | "all";
  members: boolean;
  concerns?(change: DatedChange): boolean;
}

/** What was asked, as far as it decides which unknowns could change the answer. */
export interface Question {
  needs: Need[];
  /** The search rows that the answer is read from, if any. */
  rows?: Derived | undefined;
  /** One calendar or group, or those that the selectors choose. With neither, all. */
  calendar?: string | undefined;
  selectors?: string[] | undefined;
  /** Set if `members:` selects by the members of that time, and not by those of today. */
  selectedAt?: number | undefined;
  /** With `calendar`: the addresses of the groups that lead to it, if the answer has looked them up anyway. */
  groups?: Iterable<string> | undefined;
  /** Both are the same for an instant. Without `since`, it is about all that has been recorded. */
  since: number | undefined;
  until: number;
  edges?: Edges | undefined;
  /** The answer has no item, so it must say what it covers. */
  isEmpty?: boolean;
}

/** A time that has not come yet, or none, means now. */
export function instantAt(time: number | undefined, now: number): { since: number; until: number } {
  const at = Math.min(time ?? now, now);
  return { since: at, until: at };
}

/** The part of a question that is enough for one calendar or group. */
export type Asked = Pick<Question, "calendar" | "since" | "until">;
