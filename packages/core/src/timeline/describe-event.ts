// The one sentence for an event, on every screen and in every file.

import { REQUEST_LABELS } from "../activity/labels.ts";
import { describeActor, describeOurs } from "../attribution/describe-actor.ts";
import { describeUnwatching } from "../calendars/gap-labels.ts";
import { addressOf } from "../groups/group-id.ts";
import { describeBlindTime } from "../health/blindness-labels.ts";
import type { Difference } from "../history/change.ts";
import { abilityOf, describeMembership, headlineOf, nameOf } from "../history/describe-change.ts";
import type { Cause } from "../judgements/cause.ts";
import { describeAccess } from "../policy/describe-finding.ts";
import { plural } from "../text.ts";
import type { Happening } from "./event.ts";

const BECAUSE: Record<Cause, string> = {
  discovered: ", on a newly found calendar",
  acceptance_ended: ", as its acceptance ended",
  allowance_ended: ", as an allowance ended",
  group_read: ", once the group's members were read",
  account_closed: ", as the account is no longer active",
  reselected: ", as its owner, or their groups or unit, changed",
  reassessed: "",
  rule_changed: ", as the rule changed",
  members_changed: ", through the group's members",
  accepted: "",
  onboarding: ", when aclwatch first looked",
  unwatched: ", as the calendar is no longer watched",
  settings_changed: ", under new settings",
  upgraded: " before aclwatch was upgraded",
};

/** `calendar` is what to call the event's calendar. */
export function describeEvent(event: Happening, calendar: string): string {
  const { action, actor, cause, finding, reason, request, type } = event;
  const by = action ? `, by ${describeOurs(event)}` : actor ? `, by ${describeActor(actor)}` : "";
  if (finding && cause)
    return `${calendar}: finding ${type.replace("finding.", "")}${BECAUSE[cause]}${by}: ${describeAccess(finding, type === "finding.closed" ? "could" : "can")}`;
  if (event.since && reason) return describeBlindTime(reason, event.since, event.at);
  if (request) return describeRequest(request, actor?.email, calendar);
  const [difference, group] = [differenceIn(event), addressOf(event.calendarId ?? "")];
  if (difference && type.startsWith("member.")) return describeMembership(group, difference) + by;
  if (difference && type === "calendar.shared")
    return `${calendar}, before its first listing: ${nameOf(difference.scope)} was ${difference.after ? `allowed to ${abilityOf(difference.after)}` : "removed"}${by}`;
  if (difference)
    return `${type === "audit.reported" ? "Seen only in Google's audit log: " : ""}${headlineOf(calendar, difference)}${by}`;

  const subject = type.startsWith("group.") ? `the members of ${group}` : calendar;
  if (type === "calendar.watched") return `aclwatch began to watch ${calendar}`;
  if (type === "calendar.unwatched")
    return `${calendar} is no longer watched: ${describeUnwatching(reason, actor?.email)}`;
  if (type.endsWith(".recovered")) return `aclwatch can see ${subject} again`;
  return reason === "unchecked"
    ? `A check of ${subject} is overdue`
    : `Google does not let aclwatch read ${subject}`;
}

function differenceIn({
  after = null,
  before = null,
  kind,
  ruleId,
  scope,
}: Happening): Difference | undefined {
  return kind && ruleId && scope ? { after, before, kind, ruleId, scope } : undefined;
}

function describeRequest(
  { calendars, detail, outcome, reason, what }: NonNullable<Happening["request"]>,
  by: string | undefined,
  calendar: string,
): string {
  if (!by) return detail ?? REQUEST_LABELS[what];
  const where =
    calendars.length > 1 ? plural(calendars.length, "calendar") : calendars.length > 0 && calendar;
  const result = { done: "", failed: " It failed.", unknown: " The outcome is not known." }[outcome];
  const particulars = [where, detail, reason && `reason: ${reason}`].filter(Boolean).join("; ");
  return `${by}: ${REQUEST_LABELS[what]}${particulars && ` (${particulars})`}${result && `.${result}`}`;
}
