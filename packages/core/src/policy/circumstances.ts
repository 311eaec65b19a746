import type { Scope } from "../calendars/rule.ts";
import type { Config } from "../config/config.ts";
import type { Summary } from "../groups/outsiders.ts";
import type { Intended } from "../intents/intended.ts";
import type { GroupCauses } from "../judgements/cause.ts";
import type { Account } from "../people/account.ts";
import type { Place } from "../selectors/selector.ts";

/** All that a rule is judged by, apart from itself. */
export interface Circumstances {
  config: Pick<Config, "internalDomains" | "policy">;
  calendarId: string;
  /** aclwatch's own service account. */
  self?: string | undefined;
  now: number;
  /** The calendar's owner, if it has only one. */
  onlyOwner?: string | undefined;
  /** A secondary calendar's owner within the company, if it has only one. They stand in for an unknown data owner. */
  soleInternalOwner?: string | undefined;
  /** The calendar's ids before its user was renamed. */
  formerIds?: string[] | undefined;
  /** What selects the calendar; or, when a group's members are judged for one calendar, that one. */
  place?: Place | undefined;
  /** The tags of `place` that we know from a first reading, and not from a change that we have seen. */
  firstRead?: string[] | undefined;
  /** Unset if no intent or denial applies. */
  intended?: Intended | undefined;
  /** For a secondary calendar. */
  dataOwner?: string | undefined;
  /** What is known of the company's groups and users that the rules name, by address. */
  groups?: Map<string, KnownGroup>;
  accounts?: Map<string, Account>;
  /** The addresses outside `internalDomains` that the directory gives to insiders. */
  colleagues?: Set<string>;
}

export interface KnownGroup {
  /** The address under which its members are kept. */
  address?: string;
  /** Only the directory tells that the rule stands for it: the rule spells an alias, or is of the type `user`. */
  isIndirect?: boolean;
  summary?: Summary | undefined;
  isRead?: boolean;
  causes?: GroupCauses | undefined;
  /** Since when Google has said that there is no such group, if it has. */
  goneSince?: number | undefined;
  /** It has been read, or a new rule has named it, so people are to be told if it is gone. */
  isNews?: boolean;
}

/** What is known of the group that a rule stands for. A user may have taken over a deleted group's address. */
export function groupOf(
  { type, value = "" }: Scope,
  { accounts, groups }: Circumstances,
): KnownGroup | undefined {
  const account = accounts?.get(value);
  const mayBeGroup = type === "group" || (type === "user" && (!account || account.status === "other"));
  return mayBeGroup ? groups?.get(value) : undefined;
}
