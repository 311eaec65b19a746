// Compares a calendar's rules with the intents and the deny list.

import { NO_ROLE, type Role, strengthOf } from "../calendars/role.ts";
import { type Grant, granteeOf, type Rule, type Scope, strongestFirst } from "../calendars/rule.ts";
import { firstFew } from "../groups/outsiders.ts";
import { isSamePerson } from "../identity/person.ts";
import { addressesAt } from "../people/account.ts";
import { type Circumstances, groupOf } from "../policy/circumstances.ts";
import type { Intended } from "./intended.ts";
import type { Denial } from "./intent.ts";
import { denialsWithin, keysOf, summaryKeyOf } from "./names.ts";

export interface Breach {
  policy: "denied" | "unintended" | "missing";
  /** The role that would put it right. Null is no access. */
  wanted: Role | null;
  /** The names of all the intents that it breaks. */
  intents: string[];
  /** What its finding shows. */
  details: {
    intent?: string;
    required?: Role;
    reason?: string | undefined;
    deniedCount?: number;
    denied?: string[];
  };
}

/** The calendar's rules, and one with no role for each required rule that is absent. */
export function withAbsent(rules: Rule[], { intended }: Circumstances): Rule[] {
  const absent = [...(intended?.shortfalls ?? [])].filter(([, { role }]) => role === NO_ROLE);
  return [...rules, ...absent.map(([id, { role, scope }]) => ({ id, scope, role }))];
}

export function breachesOf(rule: Grant, circumstances: Circumstances): Breach[] {
  const { intended } = circumstances;
  if (!intended) return [];
  const denial = isOwn(rule.scope, circumstances) ? undefined : denialOf(rule, intended, circumstances);
  if (isBeyondIntents(rule.scope, circumstances)) return denial ? [denial] : [];
  return [denial, excessOf(rule, intended, circumstances), shortfallOf(rule, intended)].flatMap(
    (breach) => breach ?? [],
  );
}

function isOneOf(
  { type, value = "" }: Scope,
  addresses: (string | undefined)[],
  { accounts }: Circumstances,
): boolean {
  const own = type === "user" ? addressesAt(accounts, value) : [];
  return own.some((spelling) => addresses.some((address) => isSamePerson(spelling, address)));
}

/** Whether the rule is the calendar's own, or aclwatch's. */
export function isOwn(scope: Scope, circumstances: Circumstances): boolean {
  const { calendarId, formerIds = [], self } = circumstances;
  return scope.value === calendarId || isOneOf(scope, [calendarId, ...formerIds, self], circumstances);
}

/** Such a rule, or that of the calendar's owner. */
export function isBeyondIntents(scope: Scope, circumstances: Circumstances): boolean {
  return (
    isOwn(scope, circumstances) ||
    isOneOf(scope, [circumstances.dataOwner ?? circumstances.soleInternalOwner], circumstances)
  );
}

function denialOf(
  { role, scope }: Grant,
  { denialsOf, deny }: Intended,
  circumstances: Circumstances,
): Breach | undefined {
  const summary = groupOf(scope, circumstances)?.summary;
  const forbids = ({ above }: Denial): boolean => strengthOf(role) > strengthOf(above);
  const within = summary ? denialsWithin(deny)(summary).filter(forbids) : [];
  const [strictest] = [...typesOf(scope, circumstances).flatMap(denialsOf).filter(forbids), ...within].sort(
    (a, b) => strengthOf(a.above) - strengthOf(b.above),
  );
  if (!strictest) return undefined;
  const sets = [...new Set(within.map(summaryKeyOf))].flatMap((key) => summary?.[key] ?? []);
  const names = sets.flatMap(({ outsiders }) => outsiders);
  const distinct = [...new Set(names)];
  const count = sets.reduce((sum, { outsiderCount }) => sum + outsiderCount, distinct.length - names.length);
  const members = count > 0 && { deniedCount: count, denied: firstFew(distinct) };
  return {
    policy: "denied",
    wanted: strictest.above ?? null,
    intents: [],
    details: { reason: strictest.reason, ...members },
  };
}

/** A rule of the type `user` that has a group's address is that group's rule too. */
function typesOf(scope: Scope, circumstances: Circumstances): Scope[] {
  return scope.type === "user" && groupOf(scope, circumstances)
    ? [scope, { ...scope, type: "group" }]
    : [scope];
}

function excessOf(
  { role, scope }: Grant,
  { intents, limitsOf }: Intended,
  circumstances: Circumstances,
): Breach | undefined {
  const limits =
    intents.length > 0 ? limitsOf(typesOf(scope, circumstances).flatMap(keysOf)).sort(strongestFirst) : [];
  if (strengthOf(role) <= strengthOf(limits[0]?.role)) return undefined;
  const broken = [
    ...limits.map(({ intent }) => intent),
    ...intents.filter(({ others }) => others === "deny"),
  ];
  const names = [...new Set(broken.map(({ name }) => name))];
  const [intent] = names;
  return intent
    ? { policy: "unintended", wanted: limits[0]?.role ?? null, intents: names, details: { intent } }
    : undefined;
}

function shortfallOf({ role, scope }: Grant, { shortfalls }: Intended): Breach | undefined {
  const shortfall = shortfalls.get(granteeOf(scope));
  if (shortfall?.role !== role) return undefined;
  const { intents, required } = shortfall;
  return { policy: "missing", wanted: required, intents, details: { intent: intents[0] ?? "", required } };
}
