// The one sentence for an event, on every screen and in every file. What an alert says too is in `sentences.ts`.

import { REQUEST_LABELS } from "../activity/labels.ts";
import { describeOurs } from "../attribution/describe-actor.ts";
import { describeBlindTime } from "../health/blindness-labels.ts";
import type { Difference } from "../history/change.ts";
import { abilityOf, nameOf } from "../history/describe-change.ts";
import type { Cause } from "../judgements/cause.ts";
import { describeAccess } from "../policy/describe-finding.ts";
import { plural } from "../text.ts";
import type { Happening } from "./event.ts";
import { byActor, describeNotWatched, describeOpened, isAlertedCause, unobservedLead } from "./sentences.ts";
import { wordsFor } from "./words.ts";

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
  const by = action ? `, by ${describeOurs(event)}` : byActor(actor);
  if (finding && cause) {
    const access = describeAccess(finding, type === "finding.closed" ? "could" : "can");
    if (type === "finding.opened" && isAlertedCause(cause)) return describeOpened(calendar, cause, access);
    return `${calendar}: finding ${type.replace("finding.", "")}${BECAUSE[cause]}${by}: ${access}`;
  }
  if (event.since && reason) return describeBlindTime(reason, event.since, event.at);
  if (request) return describeRequest(request, actor?.email, calendar);

  const words = wordsFor(event.calendarId ?? "", calendar);
  const difference = differenceIn(event);
  if (difference && type === "calendar.shared")
    return `${calendar}, before its first listing: ${nameOf(difference.scope)} was ${difference.after ? `allowed to ${abilityOf(difference.after)}` : "removed"}${by}`;
  if (difference && type === "audit.reported") return unobservedLead(actor) + words.headline(difference);
  const late = event.recordedAt > event.at ? `, and first seen at ${event.recordedAt}` : "";
  if (difference) return words.headline(difference) + by + late;

  if (type === "calendar.watched") return `aclwatch began to watch ${calendar}`;
  if (type === "calendar.unwatched") return describeNotWatched(calendar, { by: actor?.email, reason });
  const isOverdue = reason === "unchecked";
  if (type === words.types.recovered)
    return isOverdue ? `aclwatch can see ${words.subject} again` : words.readable;
  return isOverdue ? `A check of ${words.subject} is overdue` : words.unreadable;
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
