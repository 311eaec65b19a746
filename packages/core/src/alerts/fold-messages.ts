// Puts a backlog of alerts into one message that reads at a glance.

import type { AttributedChange } from "../history/change.ts";
import { describeOutcome, headlineOf } from "../history/describe-change.ts";
import { describeAccess } from "../policy/describe-finding.ts";
import { adviceFor } from "../policy/policies.ts";
import { type Severity, worstFirst, worstOf } from "../policy/severity.ts";
import { dayOf } from "../queries/tally.ts";
import { figure, plural } from "../text.ts";
import { HOUR } from "../time.ts";
import { andMore, CAUSE_LEADS, shortLabelOf } from "../timeline/sentences.ts";
import {
  buildMessage,
  clockOf,
  composeMessage,
  encodeForLink,
  LATE,
  labelOf,
  leadOf,
  MAX_LISTED,
  type Message,
  NO_LONGER,
} from "./compose-message.ts";
import { describeJoin } from "./describe-members.ts";
import { type CalendarEvent, isAboutChanges } from "./event.ts";

const MAX_NAMED = 3;

export interface Folded {
  event: CalendarEvent;
  /** A newer alert about the same thing may have been delivered before. */
  late: boolean;
}

/** One thing that happened to one calendar. */
interface Item {
  event: CalendarEvent;
  severity: Severity;
  policy?: string | null;
  ruleId?: string;
  /** What the item tells the state of. Of two items with the same topic, only the later one is still true. */
  topic?: string | undefined;
  /** Its sentence when it stands alone. */
  alone: string;
  /** Its sentence when it holds for several calendars, without their number. Items that share it are one line. */
  together: string;
}

/** `alerts` are in the order in which they happened. */
export function foldMessages(alerts: Folded[], baseUrl: string | undefined): Message {
  const items = alerts.flatMap(({ event, late }) => itemsOf(event).map((item) => ({ ...item, late })));
  const latest = new Map(items.map((item) => [item.topic, item]));
  const marked = items.map((item) => {
    const outdated = item.topic !== undefined && latest.get(item.topic) !== item;
    const mark = outdated ? NO_LONGER : item.late ? LATE : "";
    return { ...item, isCurrent: mark === "", alone: mark + item.alone, together: mark + item.together };
  });
  // The worst first. Of equals, what still holds comes first, and then what concerns the most calendars.
  const groups = worstFirst(
    [...Map.groupBy(marked, ({ together }) => together).values()]
      .sort((a, b) => Number(b[0]?.isCurrent) - Number(a[0]?.isCurrent) || b.length - a.length)
      .map((own) => ({ own, severity: worstOf(own) })),
  ).map(({ own }) => own);

  const [first = [], ...listed] = groups.slice(0, MAX_LISTED + 1);
  const rest = alerts.reduce((sum, { event }) => sum + countIn(event), 0) - [first, ...listed].flat().length;
  const [from, to] = spanOf(alerts);
  const texts = [
    sentenceOf(first),
    namesIn(first),
    first[0]?.isCurrent ? adviceFor(first[0].policy ?? null) : undefined,
    ...listed.map((group) => `• ${sentenceOf(group)}`),
    andMore(rest),
    `${plural(alerts.length, "alert")} in one, from ${clockOf(from)} to ${clockOf(to)} UTC.`,
  ];
  return buildMessage(worstOf(alerts.map(({ event }) => event.data)), texts, baseUrl, pageOf(items, from));
}

function itemsOf(event: CalendarEvent): Item[] {
  const { calendarId, severity } = event.data;
  const calendar = labelOf(event.data);
  if (isAboutChanges(event)) {
    const isNews = event.type === "calendar.acl.changed";
    return event.data.changes.map((change) => ({
      event,
      severity: change.severity,
      policy: isNews ? change.policy : null,
      ruleId: change.ruleId,
      topic: isNews ? `${calendarId} ${change.ruleId}` : undefined,
      alone: leadOf(event, change) + headlineOf(calendar, change),
      together: leadOf(event, change) + describeForMany(change),
    }));
  }
  if (event.type === "group.members.changed") {
    return event.data.changes.map((change) => {
      const alone = describeJoin(event.data, change);
      return {
        event,
        severity: change.severity,
        topic: `${calendarId} ${change.ruleId}`,
        alone,
        together: alone,
      };
    });
  }
  if (event.type === "finding.opened") {
    return event.data.findings.map((finding) => {
      const together = `${CAUSE_LEADS[event.data.cause]}${describeAccess(finding)} on`;
      return {
        ...finding,
        event,
        topic: `${calendarId} ${finding.ruleId}`,
        alone: `${together} ${calendar}`,
        together,
      };
    });
  }
  const alone = composeMessage(event, undefined).headline;
  if (event.type === "calendar.unwatched")
    return [{ event, severity, alone, together: "Despite their findings, aclwatch no longer watches" }];
  const together =
    event.type === "calendar.unreadable" ? "aclwatch can no longer read" : "aclwatch can again read";
  return [{ event, severity, topic: calendarId, alone, together }];
}

function describeForMany(change: AttributedChange): string {
  return `${describeOutcome(change)} ${change.after === null ? "to" : "on"}`;
}

/** How many things an event tells of, including those that did not fit into it. */
function countIn({ data, type }: CalendarEvent): number {
  if ("changeCount" in data) return data.changeCount;
  return type === "finding.opened" ? data.findingCount : 1;
}

function calendarsIn(items: Item[]): CalendarEvent["data"][] {
  return [...new Map(items.map(({ event }) => [event.data.calendarId, event.data])).values()];
}

function sentenceOf(group: Item[]): string {
  const count = calendarsIn(group).length;
  const { alone = "", together = "" } = group.at(-1) ?? {};
  return count === 1 ? alone : `${together} ${plural(count, "calendar")}`;
}

function namesIn(group: Item[]): string | undefined {
  const names = calendarsIn(group).map(shortLabelOf);
  const more = names.length > MAX_NAMED ? ` and ${figure(names.length - MAX_NAMED)} more` : "";
  return names.length > 1 ? `${names.slice(0, MAX_NAMED).join(", ")}${more}.` : undefined;
}

function spanOf(alerts: Folded[]): [string, string] {
  const times = alerts.map(({ event }) => event.timestamp).sort();
  return [times[0] ?? "", times.at(-1) ?? ""];
}

/** The dashboard's page that shows these items, filtered by what they all have in common. */
function pageOf(items: Item[], from: string): string {
  if (items.every(({ event }) => event.type === "finding.opened")) return "#/findings";
  if (items.every(({ event }) => event.type === "group.members.changed")) return "#/groups";
  if (items.every(({ ruleId }) => ruleId === undefined)) return "#/calendars";
  const shared = (name: string, values: (string | undefined)[]): string =>
    values[0] && new Set(values).size === 1 ? `&${name}=${encodeForLink(values[0])}` : "";
  // The dashboard takes the day in its reader's time zone, which may be up to twelve hours behind UTC.
  const since = dayOf(Date.parse(from) - 12 * HOUR);
  return [
    `#/changes?since=${since}`,
    shared(
      "principal",
      items.map(({ ruleId }) => ruleId),
    ),
    shared(
      "calendar",
      items.map(({ event }) => event.data.calendarId),
    ),
    shared(
      "unobserved",
      items.map(({ event }) => (event.type === "calendar.acl.unobserved" ? "true" : undefined)),
    ),
  ].join("");
}
