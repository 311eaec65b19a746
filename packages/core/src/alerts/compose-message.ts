import { actedInPerson, describeActor, describeOurs } from "../attribution/describe-actor.ts";
import { describeSummary } from "../checkpoints/describe-summary.ts";
import { headlinesFor } from "../health/problem.ts";
import type { AttributedChange } from "../history/change.ts";
import { describeChange, headlineOf } from "../history/describe-change.ts";
import { describeAccess } from "../policy/describe-finding.ts";
import { adviceFor } from "../policy/policies.ts";
import type { Severity } from "../policy/severity.ts";
import { figure, plural, printable, truncate } from "../text.ts";
import {
  andMore,
  byActor,
  describeOpened,
  describeReadable,
  describeUnreadable,
  shortLabelOf,
  unobservedLead,
} from "../timeline/sentences.ts";
import { describeSettings, describeUnwatched } from "./describe-hiding.ts";
import { describeMembers } from "./describe-members.ts";
import {
  type AlertEvent,
  type CalendarEvent,
  type ChangesEvent,
  type FindingsEvent,
  type GapEvent,
  isAboutChanges,
  isAboutService,
  isSample,
  type ServiceEvent,
} from "./event.ts";
import { describeFindingSummary } from "./finding-summary.ts";

/** These three limits keep a message under 3,000 characters, the lowest limit of any type of destination. */
export const MAX_LISTED = 8;
const MAX_LINE = 230;
const MAX_HEADLINE = 400;

export const NO_LONGER = "No longer so: ";
export const LATE = "LATE, may be outdated: ";

/** An event put into words for people. The text may hold anything that Google gave us, so it needs escaping. */
export interface Message {
  severity: Severity;
  headline: string;
  lines: string[];
  /** To the page of the dashboard that tells more. */
  link: string | undefined;
}

/** `late` says that a newer alert about the same thing may have been delivered before this one. */
export function composeMessage(event: AlertEvent, baseUrl: string | undefined, late = false): Message {
  const [headline = "", ...lines] = describeEvent(event);
  const about = isAboutService(event) ? undefined : describeCalendar(event.data);
  const texts = [
    late ? LATE + headline : headline,
    late ? "Where a newer alert says otherwise, the newer one holds." : undefined,
    ...lines,
    [about, stampOf(event)].join(" ").trim(),
  ];
  return buildMessage(event.data.severity, texts, baseUrl, pageOf(event));
}

/** Makes a message of a headline and further lines, within the limits of every type of destination. */
export function buildMessage(
  severity: Severity,
  [headline = "", ...lines]: (string | undefined)[],
  baseUrl: string | undefined,
  page: string,
): Message {
  return {
    severity,
    headline: truncate(printable(headline), MAX_HEADLINE),
    lines: lines.flatMap((line) => (line ? truncate(printable(line), MAX_LINE) : [])),
    link: baseUrl && `${baseUrl.replace(/\/$/, "")}/${page}`,
  };
}

function describeEvent(event: AlertEvent): (string | undefined)[] {
  if (isAboutChanges(event)) return describeChanges(event);
  if (event.type === "service.summary") return describeSummary(event);
  if (event.type === "finding.summary") return describeFindingSummary(event);
  if (event.type === "settings.changed") return describeSettings(event);
  if (event.type === "calendar.unwatched") return describeUnwatched(event, labelOf(event.data), MAX_LISTED);
  if (isAboutService(event)) return describeService(event);
  if (event.type === "group.members.changed") return describeMembers(event, MAX_LISTED);
  return event.type === "finding.opened" ? describeFindings(event) : describeGap(event);
}

/** Says when the event happened, and in which version, because a message may be delivered late. */
function stampOf(event: AlertEvent): string {
  const time = `${clockOf(event.timestamp)} UTC`;
  return "version" in event.data ? `Version ${event.data.version}, ${time}.` : `${time}.`;
}

export function clockOf(timestamp: string): string {
  return timestamp.slice(0, 19).replace("T", " ");
}

/** Also escapes the marks that encodeURIComponent leaves, which would end a link in Google Chat or Markdown. */
export function encodeForLink(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*~]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
}

function pageOf(event: AlertEvent): string {
  if (isSample(event)) return "#/alerts";
  if (event.type === "settings.changed") return "#/timeline?type=settings,finding.closed,finding.changed";
  if (event.type === "finding.summary") return "#/findings";
  if (isAboutService(event)) return "#/";
  if (event.type === "group.members.changed") return `#/groups/${encodeForLink(event.data.group)}`;
  const id = encodeForLink(event.data.calendarId);
  if (event.type === "calendar.acl.unobserved") return `#/changes?unobserved=true&calendar=${id}`;
  return `#/calendars/${id}${isAboutChanges(event) ? `?version=${event.data.version}` : ""}`;
}

/** A message has the id beside a name, because an owner can give a calendar any name. */
export function labelOf(calendar: CalendarEvent["data"]): string {
  const label = shortLabelOf(calendar);
  return label === calendar.calendarId ? label : `${label} (${calendar.calendarId})`;
}

function describeCalendar({
  calendarName,
  calendarType,
  dataOwner,
}: CalendarEvent["data"]): string | undefined {
  if (calendarType === "user") return `The primary calendar of ${calendarName ?? dataOwner}.`;
  if (calendarType === "resource") return "A room or resource.";
  return calendarType && `A secondary calendar${dataOwner ? `, owned by ${dataOwner}` : ""}.`;
}

function describeChanges(event: ChangesEvent): (string | undefined)[] {
  const { changeCount, changes, counts } = event.data;
  const [worst, ...others] = changes;
  const listed = others.slice(0, MAX_LISTED);
  const rest = changeCount - listed.length - (worst ? 1 : 0);
  const totals = Object.entries(counts).flatMap(([kind, count]) =>
    count > 0 ? `${figure(count)} ${kind}` : [],
  );
  return [
    worst ? leadOf(event, worst) + headlineOf(labelOf(event.data), worst) : `${labelOf(event.data)} changed`,
    event.type === "calendar.acl.changed" ? adviceFor(worst?.policy ?? null) : event.data.detail,
    ...listed.map((change) => `• ${describeChange(change)}${byActor(change.actor)}`),
    rest > 0 ? `${andMore(rest)} In all, ${plural(changeCount, "change")}: ${totals.join(", ")}.` : undefined,
  ];
}

/** The headline's prefix, such as "Reverted: ". It is empty for an ordinary change. */
export function leadOf(event: ChangesEvent, change: AttributedChange): string {
  return (event.data.ended ? NO_LONGER : "") + originOf(event, change);
}

function originOf({ type, data }: ChangesEvent, change: AttributedChange): string {
  const { action, actor } = change;
  switch (type) {
    case "calendar.acl.changed":
      return data.test ? "TEST, nothing has changed: " : action ? `By ${describeOurs(change)}: ` : "";
    case "calendar.acl.reverted":
      return "Reverted: ";
    case "calendar.acl.revert_failed":
      return "NOT reverted: ";
    case "calendar.acl.attributed":
      if (!actor) return "It is no longer certain who made this change: ";
      return actedInPerson(actor) ? `${actor.email} made this change: ` : `Made by ${describeActor(actor)}: `;
    case "calendar.acl.unobserved":
      return unobservedLead(actor);
  }
}

function describeGap({ type, data }: GapEvent): string[] {
  const { credentials, error, reader, since } = data;
  const calendar = labelOf(data);
  if (type === "calendar.recovered") {
    return [
      credentials ? "Google accepts aclwatch's credentials again" : describeReadable(calendar),
      reader ? `The others that were read as ${reader} follow. If one does not, a new alert says so.` : "",
      `The trouble began at ${since}. Whatever differs since then is alerted as usual.`,
    ];
  }
  if (!credentials && !reader) return [describeUnreadable(calendar), error];
  const [headline, scope] = reader
    ? [`Google refuses to let aclwatch read as ${reader}`, "every calendar that is read as them"]
    : ["Google refuses aclwatch's credentials", "every calendar"];
  return [
    `${headline}: changes to sharing go unseen`,
    error,
    `First seen on ${calendar}. This one message stands for ${scope}.`,
  ];
}

function describeFindings({ data }: FindingsEvent): (string | undefined)[] {
  const [worst = "", ...others] = data.findings.slice(0, MAX_LISTED + 1).map((finding) => {
    const by = finding.actor ? `, shared by ${describeActor(finding.actor)}` : "";
    return describeAccess(finding) + by;
  });
  const rest = data.findingCount - others.length - 1;
  return [
    describeOpened(labelOf(data), data.cause, worst),
    adviceFor(data.findings[0]?.policy ?? null),
    ...others.map((line) => `• ${line}`),
    andMore(rest),
  ];
}

function describeService({ type, data: { part, since, error } }: ServiceEvent): string[] {
  const { degraded, recovered } = headlinesFor(part);
  return [
    ...(type === "service.degraded" ? [degraded, error] : [recovered]),
    `The trouble began at ${since}.`,
  ];
}
