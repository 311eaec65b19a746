// What a calendar's owner is told, in words for someone who has never heard of aclwatch.

import type { Actor } from "../attribution/actor.ts";
import { describeActor } from "../attribution/describe-actor.ts";
import { narrows } from "../calendars/role.ts";
import type { Scope } from "../calendars/rule.ts";
import { abilityOf, nameOf } from "../history/describe-change.ts";
import { isPrimaryCalendar } from "../identity/address.ts";
import { describeWithin, isThroughMembers } from "../policy/describe-finding.ts";
import type { Exposure } from "../policy/finding.ts";
import { isAtLeast, type Severity, worstFirst } from "../policy/severity.ts";
import { plural, truncate } from "../text.ts";
import { type AlertEvent, type ChangesEvent, type FindingsEvent, isSample } from "./event.ts";
import type { Block, Letter } from "./formats/mail.ts";

const MAX_CALENDARS = 10;
const MAX_EACH = 15;

/** One grantee's access to one of the owner's calendars. */
export interface Share {
  event: ChangesEvent | FindingsEvent;
  ruleId: string;
  scope: Scope;
  role: string;
  severity: Severity;
  /** For a group: the members who make it a risk. */
  within?: string | undefined;
  actor: Actor | null;
  /** Set if aclwatch wrote the rule. */
  action?: string | undefined;
  /** The rule's role when the mail is written, or null if it is gone. */
  now?: string | null;
  /** The finding has closed since, though its rule may stand. */
  hasEnded?: boolean;
}

/** The access that the event tells of having been given. An owner is not told of what was taken away. */
export function sharesIn(event: AlertEvent, minSeverity: Severity): Share[] {
  const shares: Share[] =
    event.type === "calendar.acl.changed"
      ? event.data.changes.flatMap(({ after, before, ...change }) =>
          after === null || narrows(before, after) ? [] : { ...change, event, role: after },
        )
      : event.type === "finding.opened"
        ? event.data.findings.flatMap((finding) =>
            finding.policy === "missing"
              ? []
              : {
                  ...finding,
                  event,
                  within: isThroughMembers(finding) ? membersOf(finding) : undefined,
                },
          )
        : [];
  return shares.filter(({ severity }) => isAtLeast(severity, minSeverity));
}

/** Who is on the deny list is not for every owner to know. */
function membersOf(finding: Exposure): string {
  return finding.policy === "denied" ? "someone who must not have access" : describeWithin(finding);
}

/** `shares` are oldest first. `contact` is whom to ask. */
export function ownerLetter(shares: Share[], owner: string, contact: string): Letter {
  const latest = new Map(shares.map((share) => [`${share.event.data.calendarId} ${share.ruleId}`, share]));
  const ordered = worstFirst([...latest.values()]).sort((a, b) => Number(stands(b)) - Number(stands(a)));
  const calendars = [...Map.groupBy(ordered, ({ event }) => event.data.calendarId).values()];
  const [lead] = ordered;
  if (!lead) throw new Error("A mail to an owner needs a share");
  const more = ordered.length > 1 ? `, and ${plural(ordered.length - 1, "more share")}` : "";
  const title = `${isSample(lead.event) ? "TEST, nothing has changed: " : ""}${accessOf(lead)} on ${calendarOf(lead)}${more}`;
  const blocks: Block[] = [
    { kind: "title", text: capitalized(title) },
    {
      kind: "text",
      text: ordered.some(stands)
        ? "Please check that this is what you want. If it is, there is nothing to do."
        : "This has been changed since, so you may have nothing to do.",
    },
    ...calendars.slice(0, MAX_CALENDARS).flatMap((own) => sectionOf(own, owner)),
  ];
  if (calendars.length > MAX_CALENDARS)
    blocks.push({
      kind: "text",
      text: `There is more on ${plural(calendars.length - MAX_CALENDARS, "other calendar")} of yours. Ask for the whole list.`,
    });
  blocks.push(
    { kind: "heading", text: "Not sure?" },
    { kind: "text", text: `If you did not expect this, or need help, write to ${contact}.` },
    {
      kind: "quiet",
      text: `Your company uses a tool called aclwatch to check who can see its calendars. It does not read your events. It has sent this automatically to ${owner}, as the owner.`,
    },
  );
  const risk = lead.severity === "info" ? "For your information" : `${capitalized(lead.severity)} risk`;
  return { severity: lead.severity, subject: `${risk}: ${title}`, blocks };
}

function sectionOf(shares: Share[], owner: string): Block[] {
  const [first] = shares;
  if (!first) return [];
  const blocks: Block[] = [
    { kind: "heading", text: capitalized(calendarOf(first)) },
    ...shares.slice(0, MAX_EACH).map((share): Block => ({ kind: "item", text: lineOf(share, owner) })),
  ];
  if (shares.length > MAX_EACH || shares.some(isCutShort))
    blocks.push({
      kind: "text",
      text: "There were more changes than fit here. The settings list everyone who has access.",
    });
  const open = shares.filter(({ hasEnded, now }) => now !== null && !hasEnded);
  if (open.length === 0) return blocks;
  const isBroad = ({ scope }: Share): boolean => scope.type === "default" || scope.type === "domain";
  const steps = [
    open.some(isBroad) && 'under "Access permissions for events", untick the box',
    !open.every(isBroad) && 'under "Shared with", press the × beside the name',
  ];
  const id = Buffer.from(first.event.data.calendarId).toString("base64url");
  return [
    ...blocks,
    {
      kind: "text",
      text: `To take it back, open the calendar's settings on a computer, and ${steps.filter(Boolean).join("; or ")}.`,
    },
    {
      kind: "link",
      text: "Open its settings in Google Calendar",
      href: `https://calendar.google.com/calendar/r/settings/calendar/${id}?authuser=${encodeURIComponent(owner)}`,
    },
  ];
}

function lineOf(share: Share, owner: string): string {
  const { event, now } = share;
  const since = stands(share)
    ? ""
    : now === null
      ? " That has been taken back since."
      : now && now !== share.role
        ? ` That has changed since: they can now ${abilityOf(now)}.`
        : " That is no longer a concern.";
  const time = `${event.timestamp.slice(0, 16).replace("T", " at ")} UTC`;
  return `${capitalized(accessOf(share))}. ${originOf(share, owner)} Noticed on ${time}.${since}`;
}

function originOf(share: Share, owner: string): string {
  const { action, actor, event, within } = share;
  if (action) return "Shared by an administrator.";
  if (actor)
    return `Shared by ${describeActor(actor.email === owner ? { ...actor, email: "your account" } : actor)}.`;
  if (event.type !== "finding.opened" || event.data.cause === "discovered")
    return "It is not known who shared it.";
  if (within)
    return share.hasEnded
      ? "Its members have changed since."
      : "You can remove the group, or ask for its members to be changed.";
  return event.data.cause === "account_closed"
    ? "That account is no longer active."
    : "This is not new, but the company's rules no longer allow it.";
}

function accessOf(share: Share): string {
  const { event, role, scope, within } = share;
  const who =
    scope.type === "default"
      ? "anyone on the internet"
      : nameOf(scope) + (within ? `, which ${stands(share) ? "includes" : "included"} ${within},` : "");
  return `${who} ${!stands(share) ? "could" : event.type === "finding.opened" ? "can" : "can now"} ${abilityOf(role)}`;
}

function calendarOf({ event: { data } }: Share): string {
  const name =
    data.calendarName && !isPrimaryCalendar(data.calendarId) && `"${truncate(data.calendarName, 60)}"`;
  return `your calendar ${name || data.calendarId}`;
}

function stands({ hasEnded, now, role }: Share): boolean {
  return !hasEnded && (now === undefined || now === role);
}

function isCutShort({ event: { data } }: Share): boolean {
  return "changes" in data
    ? data.changes.length < data.changeCount
    : data.findings.length < data.findingCount;
}

/** An address keeps its letter case. */
function capitalized(text: string): string {
  return /^\S+@/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}
