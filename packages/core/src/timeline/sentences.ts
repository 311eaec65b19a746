// What an alert and the timeline both say of an event. In each, `calendar` is what to call the event's calendar.

import type { Actor } from "../attribution/actor.ts";
import { describeActor } from "../attribution/describe-actor.ts";
import { describeUnwatching } from "../calendars/gap-labels.ts";
import { figure, plural, truncate } from "../text.ts";

interface Named {
  calendarId: string;
  calendarName?: string | null | undefined;
  calendarType?: string | null | undefined;
}

/** A person's calendar is best known by its address. Any other calendar's id means nothing to people. */
export function shortLabelOf({ calendarId, calendarName, calendarType }: Named): string {
  return calendarName && calendarType !== "user" ? `"${truncate(calendarName, 60)}"` : calendarId;
}

/** Such as ", by ann@example.com". Empty if the actor is not known. */
export function byActor(actor: Actor | null | undefined): string {
  return actor ? `, by ${describeActor(actor)}` : "";
}

/** Goes before the headline of a change that no listing saw. */
export function unobservedLead(actor: Actor | null | undefined): string {
  return `Seen only in Google's audit log${actor ? `, and done by ${describeActor(actor)}` : ""}: `;
}

/** Why a finding opened, for the causes that have an alert of their own. */
export const CAUSE_LEADS = {
  discovered: "Newly found: ",
  allowance_ended: "An allowance has ended: ",
  acceptance_ended: "An acceptance has ended: ",
  group_read: "A group has outsiders in it: ",
  account_closed: "An account is no longer active: ",
  reselected: "The owner, or their groups or unit, changed: ",
  reassessed: "Now against the policy: ",
};

type AlertedCause = keyof typeof CAUSE_LEADS;

export function isAlertedCause(cause: string): cause is AlertedCause {
  return Object.hasOwn(CAUSE_LEADS, cause);
}

export function describeOpened(calendar: string, cause: AlertedCause, access: string): string {
  return `${CAUSE_LEADS[cause]}on ${calendar}, ${access}`;
}

export function describeUnreadable(calendar: string): string {
  return `${calendar} is unreadable: changes to its sharing go unseen`;
}

export function describeReadable(calendar: string): string {
  return `${calendar} is readable again`;
}

export function describeNotWatched(
  calendar: string,
  {
    by,
    findingCount,
    reason,
  }: { by?: string | null | undefined; findingCount?: number; reason?: string | undefined },
): string {
  const findings = findingCount === undefined ? "" : `, and had ${plural(findingCount, "finding")}`;
  return `${calendar} is no longer watched${findings}: ${describeUnwatching(reason, by)}`;
}

/** The last line of a list that was cut short. Empty if it was not. */
export function andMore(rest: number): string {
  return rest > 0 ? `And ${figure(rest)} more.` : "";
}
