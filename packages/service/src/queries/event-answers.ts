// Questions about the past, each answered with what aclwatch has not seen of it.
import { inThePast } from "#core/clock";
import { InputError } from "#core/errors";
import { isPrincipal, isWide, type Principal, scopesReaching } from "#core/identity/principal";
import { worstOf } from "#core/policy/severity";
import { isAclwatchActor } from "#core/queries/filters";
import type { Derived } from "#core/rebuild/rebuild";
import { plural } from "#core/text";
import { asksFor } from "#core/timeline/event-types";
import { joinLimits, type Limits, NO_LIMITS, type Unknown } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { keptPart } from "../unknowns/cut.ts";
import { type AccessFilter, searchAccess, widerForm } from "./access.ts";
import type { StretchPage } from "./access-query.ts";
import { groupsEverIn } from "./memberships.ts";
import { type Edges, instantAt, type Need, type Question } from "./question.ts";
import { type EventSearch, readEvents } from "./read-events.ts";
import { type StretchSearch, stretchesOfCalendar, stretchesOfPrincipal } from "./stretches.ts";
import { limitsOf } from "./unknowns.ts";
import { waysDuring } from "./ways-in.ts";

type PeriodSearch = Pick<StretchSearch, "limit" | "from"> & {
  since: number | undefined;
  until: number | undefined;
};
export type AccessInPeriod = StretchPage & { since: number; until: number };

export async function listEvents(deps: Dependencies, asked: EventSearch) {
  const search = { ...asked, until: inThePast(asked.until, deps.now()) };
  const page = await readEvents(deps, search);
  const limits = search.from ? NO_LIMITS : await limitsOfEvents(deps, search, page.items.length === 0);
  return { ...page, ...joinLimits(limits, page) };
}

export async function limitsOfEvents(
  deps: Dependencies,
  search: EventSearch,
  isEmpty = false,
): Promise<Limits> {
  const { actor, calendar, principal = [], selectors, since, type, until = deps.now() } = search;
  const has = (noun: string): boolean => asksFor(type, noun);
  const needs: Need[] = search.until === undefined ? [] : ["dates"];
  if (has("member") || has("finding")) needs.push("members");
  if (has("finding")) needs.push("findings");
  if (actor && !isAclwatchActor(actor)) needs.push("actors");
  const groups = calendar && needs.includes("members") ? await groupsEverIn(deps, calendar) : undefined;
  const edges: Edges = {
    times: [since, search.until],
    rules: has("rule") ? (search.principal ?? "all") : [],
    members: has("member"),
    concerns: ({ scope }) => !search.principal || isPrincipal(principal, scope),
  };
  const [limits, unobserved, notes] = await Promise.all([
    limitsOf(deps, {
      needs,
      rows: rowsOf(search),
      calendar,
      selectors,
      groups,
      since,
      until,
      edges,
      isEmpty,
    }),
    has("rule") && !has("audit") ? unobservedChanges(deps, search) : [],
    widerForm(deps, principal, undefined),
  ]);
  if (selectors && deps.config.people && has("member"))
    notes.push(
      "Changes of groups' members are not listed under a selector. Ask for one calendar, or for all.",
    );
  return joinLimits(limits, { unknowns: unobserved, notes });
}

function rowsOf({ actor, calendar, principal = [], type }: EventSearch): Derived {
  if (!type?.every((each) => /^(rule|audit|calendar\.shared)/.test(each))) return "timeline";
  return (actor && !isAclwatchActor(actor)) || (!calendar && isWide(principal)) ? "grantees" : "changes";
}

/** For an answer that is made from listings: the changes that only Google's audit log saw. */
async function unobservedChanges(
  deps: Dependencies,
  search: Omit<EventSearch, "limit" | "from">,
): Promise<Unknown[]> {
  const { items, next } = await readEvents(deps, { ...search, type: ["audit"], limit: 100, from: undefined });
  if (items.length === 0 && !next) return [];
  const count = items.length > 0 ? `${next ? "at least " : ""}${plural(items.length, "change")}` : "changes";
  const worst = items.length > 0 ? ` The worst is ${worstOf(items)}.` : "";
  const detail = `${count} too brief for any listing to see.${worst}`;
  return [{ kind: "unobserved", subject: search.calendar, since: search.since, until: search.until, detail }];
}

/** Without `at`, the access is that of now. */
export async function accessAtTime(deps: Dependencies, filter: AccessFilter) {
  const { from, principal } = filter;
  const now = deps.now();
  const time = filter.at ?? now;
  const at = inThePast(time, now);
  const page = await searchAccess(deps, { ...filter, at });
  if (from) return { ...page, at: time };
  const edges = await edgesOfAccess(deps, principal, at);
  const [limits, notes] = await Promise.all([
    limitsOf(deps, {
      ...questionAbout(principal),
      ...instantAt(at, now),
      edges,
      isEmpty: page.items.length === 0,
    }),
    widerForm(deps, principal, at),
  ]);
  return { ...page, at: time, ...joinLimits(page, limits, { unknowns: [], notes }) };
}

/** A group is first read when it is first shared with. Who was in it before that is not known, so only its rule tells. */
async function edgesOfAccess(
  deps: Dependencies,
  principal: Principal,
  until: number | undefined,
): Promise<Edges | undefined> {
  if (until === undefined || !deps.config.people) return undefined;
  const { direct, scopes } = await waysDuring(deps, principal, { since: until, until: deps.now() });
  const rules = scopes.filter((scope) => !isPrincipal(direct, scope));
  return { times: [until], rules, members: false, concerns: ({ after }) => after !== null };
}

function questionAbout(principal: Principal): Pick<Question, "needs" | "rows"> {
  // The public, and a domain as a whole, are in no group.
  const mayBeMember = principal.some(({ type }) => type !== "default" && type !== "domain");
  return { needs: mayBeMember ? ["members"] : [], rows: isWide(principal) ? "grantees" : "changes" };
}

export async function accessInPeriod(
  deps: Dependencies,
  search: PeriodSearch & Pick<AccessFilter, "principal" | "via" | "shared">,
): Promise<AccessInPeriod> {
  const page = await inPeriod(deps, search, questionAbout(search.principal), (range) =>
    stretchesOfPrincipal(deps, { ...search, ...range }),
  );
  const notes = search.from ? [] : await widerForm(deps, search.principal, undefined);
  return { ...page, ...joinLimits({ unknowns: [], notes }, page) };
}

export function accessToCalendar(
  deps: Dependencies,
  search: PeriodSearch & { calendar: string; people?: boolean | undefined },
): Promise<AccessInPeriod> {
  const { calendar, people } = search;
  const question: Pick<Question, "needs" | "rows"> = { needs: people ? ["members"] : [], rows: "changes" };
  return inPeriod(deps, search, question, (range) =>
    stretchesOfCalendar(deps, calendar, { ...range, people }),
  );
}

async function inPeriod(
  deps: Dependencies,
  search: PeriodSearch & { calendar?: string; principal?: Principal },
  { needs, rows }: Pick<Question, "needs" | "rows">,
  read: (range: StretchSearch) => Promise<StretchPage & Pick<Question, "groups">>,
): Promise<AccessInPeriod> {
  const { calendar, from, limit } = search;
  const now = deps.now();
  const period = { since: Math.max(search.since ?? 0, 0), until: Math.min(search.until ?? now, now) };
  if (period.since > period.until) throw new InputError("since: is in the future");
  const { since, until } = await keptPart(deps, period);
  const { groups, ...page } = await read({ since, until, limit, from });
  if (from) return { ...page, since, until };
  const principal = search.principal && scopesReaching(search.principal);
  const asked = { since: period.since || undefined, until };
  // The page itself tells of the rules that were changed near the period's start or end.
  const end = inThePast(until, now);
  const edges = search.principal
    ? await edgesOfAccess(deps, search.principal, end)
    : { times: [asked.since, end], rules: [], members: needs.includes("members") };
  const isEmpty = page.items.length === 0;
  const limits = await Promise.all([
    limitsOf(deps, { ...asked, needs: [...needs, "dates"], rows, calendar, groups, edges, isEmpty }),
    unobservedChanges(deps, { calendar, principal, since, until }),
  ]);
  return { ...page, since, until, ...joinLimits(page, ...limits) };
}
