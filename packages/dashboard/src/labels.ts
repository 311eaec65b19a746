import type { Role } from "#core/calendars/role";
import { scopeOf } from "#core/calendars/rule-id";
import { isGroup } from "#core/groups/group-id";
import type { PolicyId } from "#core/policy/policies";
import { localEdge, readDate } from "#core/queries/date";

/** Each role in the words of Google Calendar's sharing settings. */
export const ROLE_LABELS: Record<Role, string> = {
  freeBusyReader: "See only free/busy (hide details)",
  reader: "See event details",
  writerWithoutPrivateAccess: "Make changes (see private events as free/busy)",
  writer: "Make changes and see event details",
  owner: "Make changes and manage sharing",
};

export function roleLabel(role: string | null): string {
  if (role === null || role === "none") return "No access";
  return Object.hasOwn(ROLE_LABELS, role) ? ROLE_LABELS[role as Role] : `Unknown role (${role})`;
}

/** A role in a group, where `owner` does not mean what it means on a calendar. */
export function memberLabel(role: string): string {
  return role.charAt(0).toUpperCase() + role.slice(1);
}

const REASON_LABELS = new Map([
  ["notFound", "not found, or not shared with aclwatch"],
  ["forbidden", "Google refuses access"],
  ["requiredAccessLevel", "the reader's role is too low"],
  ["notACalendarUser", "Calendar is off for the user"],
  ["invalid_grant", "the user or the key is gone"],
  ["unauthorized_client", "delegation is not granted"],
  ["pushNotSupportedForRequestedResource", "Google does not push for it"],
  ["noChannel", "no push channel"],
  ["unwatched", "unwatched by hand"],
  ["unconfigured", "no longer in the config"],
  ["gone", "deleted at Google"],
  ["renamed", "its user was renamed"],
]);

const GROUP_REASON_LABELS = new Map([
  ...REASON_LABELS,
  ["notFound", "not found at Google"],
  ["hidden", "Google hides its members"],
  ["unconfigured", "no rule leads to it any more"],
]);

export function reasonLabel(reason: string | null, id = ""): string {
  return reason ? ((isGroup(id) ? GROUP_REASON_LABELS : REASON_LABELS).get(reason) ?? reason) : "";
}

export const TYPE_LABELS = {
  user: "Primary calendar",
  resource: "Room or resource",
  secondary: "Secondary calendar",
};

export const POLICY_LABELS: Record<PolicyId, string> = {
  denied: "On the deny list",
  "public-details": "The public sees details",
  "external-write": "An outsider can make changes",
  "external-details": "An outsider sees details",
  "domain-write": "The whole company can make changes",
  "unknown-role": "An unknown role",
  unintended: "More than is intended",
  "public-freebusy": "The public sees free/busy",
  "extra-owner": "A second owner",
  "suspended-owner": "The owner is suspended",
  "stale-grantee": "An account that is closed",
  "external-freebusy": "An outsider sees free/busy",
  missing: "Less than is intended",
};

const SELECTOR_LABELS: Record<string, string> = {
  owner: "those of %",
  members: "those of the members of %",
  unit: "those of the unit %",
  type: "all % calendars",
};

export function describeSelectors(selectors: string[]): string {
  const named = selectors.slice(0, 3).map((selector) => {
    const { type, value } = scopeOf(selector);
    return selector === "*"
      ? "all calendars"
      : (value && SELECTOR_LABELS[type]?.replace("%", () => value)) || selector;
  });
  const text = named.join(", ") + (selectors.length > 3 ? ` and ${selectors.length - 3} more` : "");
  return text.replace(/^(those|all) /, memberLabel);
}

/** A principal of the config, at the start of a sentence. */
export function describePrincipal(principal: string): string {
  if (principal === "public") return "Anyone";
  return principal
    .replace(/^user:/, "")
    .replace(/^group:/, "The group ")
    .replace(/^domain:/, "The domain ")
    .replace(/^\*@/, "Anyone at ");
}

export function localTime(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** The first or last instant of a day in the viewer's time zone, as an ISO time. */
export function instantOf(day: string | undefined, edge: "start" | "end"): string | undefined {
  const { date } = readDate(day ?? "");
  return date ? new Date(localEdge(date, edge)).toISOString() : undefined;
}

export function withLocalTimes(text: string): string {
  return text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, localTime);
}
