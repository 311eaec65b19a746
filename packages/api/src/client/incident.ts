// What one account did, what may be related, and the way back; for the command line and the dashboard alike.

import { narrows, strengthOf } from "#core/calendars/role";
import { addressOf } from "#core/groups/group-id";
import { nameOf } from "#core/history/describe-change";
import { domainOf } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import type { LimitsView } from "../contract/replies/common.ts";
import type { EventView } from "../contract/replies/queries.ts";
import type { Api } from "./api.ts";
import { type Amendment, type Target, targetsOf } from "./bulk.ts";
import { limitsOfPages } from "./limits.ts";

export interface Incident extends LimitsView {
  actor: string;
  /** Each list is oldest first. `all` has everybody's changes from the period's start until now. */
  own: EventView[];
  related: (EventView & { related: string })[];
  all: EventView[];
}

export async function investigate(api: Api, actor: string, since: string, until?: string): Promise<Incident> {
  const period = { since, ...(until && { until }) };
  const [theirs, everybody, access] = await Promise.all([
    api.all("GET /v1/events", { ...period, actor }),
    api.all("GET /v1/events", { since, type: "rule,member,audit,calendar.shared,calendar.watched" }),
    actor.includes("@") ? api.all("GET /v1/access", { ...period, principal: actor }) : [],
  ]);
  const [own = [], all = []] = [theirs, everybody].map((pages) =>
    pages.flatMap(({ items }) => items).reverse(),
  );
  const managed = new Set(
    access
      .flatMap(({ items }) => items)
      .flatMap(({ calendarId, role }) => (role === "owner" ? calendarId : [])),
  );
  return {
    actor,
    own,
    all,
    related: relatedTo({ actor, all, own }, managed, until),
    ...limitsOfPages(theirs),
  };
}

function relatedTo(
  { actor, all, own }: Pick<Incident, "actor" | "all" | "own">,
  managed: Set<string>,
  until: string | undefined,
): Incident["related"] {
  const ids = new Set(own.map(({ id }) => id));
  /** Who let each grantee in, by where that counts: on one calendar or, for an outsider, anywhere. */
  const letIn = new Map<string, string>();
  const whyRelated = ({ action, actor: known, at, calendarId, type }: EventView): string | undefined => {
    if (action) return undefined;
    if (known) {
      const who = identityOf(known.email);
      const domain = domainOf(known.email);
      const host =
        letIn.get(who) ?? letIn.get(`${calendarId} ${who}`) ?? letIn.get(`${calendarId} ${domain}`);
      if (host) return `${known.email} had been let in by ${host}`;
      const opener = letIn.get(`${calendarId} group`);
      return opener && `${opener} had let a group manage the calendar`;
    }
    if (!managed.has(calendarId ?? "") || at > (until ?? at)) return undefined;
    return `${type === "calendar.watched" ? "The calendar is new to aclwatch" : "Nobody is known to have done it"}, and ${actor} could manage the calendar`;
  };
  // Two changes may be seen in one listing, so whoever is let in at a time counts for all of that time.
  return [...Map.groupBy(all, ({ at }) => at).values()].flatMap((events) => {
    for (const event of events) {
      const key = entrantOf(event, actor);
      if (key && !letIn.has(key) && (ids.has(event.id) || whyRelated(event)))
        letIn.set(key, event.actor?.email ?? "someone unknown");
    }
    return events.flatMap((event) => {
      const related = ids.has(event.id) ? undefined : whyRelated(event);
      return related ? { ...event, related } : [];
    });
  });
}

/** Whom the change lets in, and where. A domain or a group counts only if it can then change the sharing. */
function entrantOf(
  { after, before, calendarId, policy, scope }: EventView,
  actor: string,
): string | undefined {
  const mayWiden = after && after !== before && !narrows(before ?? null, after);
  if (!scope?.value || !mayWiden) return undefined;
  const who = identityOf(scope.value);
  if (scope.type !== "user")
    return after === "owner" ? `${calendarId} ${scope.type === "domain" ? who : "group"}` : undefined;
  return who === identityOf(actor) ? undefined : policy ? who : `${calendarId} ${who}`;
}

export interface WayBack {
  targets: Target[];
  /** What is not taken back, and what to do about it. */
  notes: string[];
}

export function wayBack({ actor, all, own, related }: Incident, withRelated: boolean): WayBack {
  const chosen = [...own, ...(withRelated ? related : [])];
  const ids = new Set(chosen.map(({ id }) => id));
  const suspects = new Set([...own, ...related].map(({ id }) => id));
  const amendments: Amendment[] = [];
  const notes: string[] = [];
  const ofRules = all.filter(({ type }) => /^(rule\.|audit\.|calendar\.shared)/.test(type));
  for (const changes of Map.groupBy(
    ofRules,
    ({ calendarId, ruleId }) => `${calendarId} ${ruleId}`,
  ).values()) {
    const end = changes.findLastIndex(({ id }) => ids.has(id));
    // What someone else did before their last changes is what those go back to.
    const firstOf = (run: Set<string>): EventView | undefined =>
      changes[changes.findLastIndex(({ id }, index) => index < end && !run.has(id)) + 1];
    const first = firstOf(ids);
    const last = changes[end];
    const latest = changes.at(-1);
    if (!first || !last || !latest) continue;
    const { after: before = null, calendarId, calendarName, ruleId = "", scope } = last;
    // Access that a related change gave is never given back.
    const [after = null] = [first.before, firstOf(suspects)?.before]
      .map((role) => role ?? null)
      .sort((a, b) => strengthOf(a) - strengthOf(b));
    const isMaker = last.type === "calendar.shared" && [calendarId, last.actor?.email].includes(scope?.value);
    // A listing may see only later what the audit log has told of.
    const stands =
      latest === last || (last.type === "audit.reported" && !latest.actor && latest.after === before);
    if (isMaker) continue;
    if (first.type === "calendar.shared" && !first.policy)
      notes.push(`By hand, as the role before it is not known: ${first.summary}.`);
    else if (before === after) continue;
    else if (stands || latest.after === after)
      amendments.push({ calendarId: calendarId ?? "", calendarName, ruleId, before, after });
    else notes.push(`Left alone, as it has been changed since: ${latest.summary}, at ${latest.at}.`);
  }
  const others = withRelated
    ? []
    : related.map((event) => `May be related, and is not taken back: ${event.summary}. ${event.related}.`);
  const reason = `Take back the changes of ${actor}`;
  return {
    targets: targetsOf(amendments.map((each) => ({ ...each, reason }))),
    notes: [...new Set([...notes, ...chosen.flatMap(byHand), ...others])],
  };
}

function byHand({ before, calendarId, calendarName, request, scope, summary, type }: EventView): string[] {
  const who = scope && nameOf(scope);
  const group = addressOf(calendarId ?? "");
  const advice: Record<string, string> = {
    "member.added": `remove ${who} from ${group}, as aclwatch never edits a group`,
    "member.removed": `add ${who} to ${group} again, as aclwatch never edits a group`,
    "member.changed": `make ${who} a ${before} of ${group} again, as aclwatch never edits a group`,
    "calendar.shared": `look at ${calendarName ? JSON.stringify(calendarName) : calendarId}, which was shared before aclwatch first listed it, and delete it if the account made it`,
  };
  if (request && !request.what.startsWith("sign-"))
    return [`By hand: review what the account asked of aclwatch. ${summary}`];
  return advice[type] ? [`By hand: ${advice[type]}.`] : [];
}
