import { NO_ROLE, narrows } from "../calendars/role.ts";
import { type Grant, isKnown, type Scope } from "../calendars/rule.ts";
import type { Config } from "../config/config.ts";
import { CUSTOMER, isGroup } from "../groups/group-id.ts";
import { type Outsiders, outsidersOn } from "../groups/outsiders.ts";
import type { Change, Difference } from "../history/change.ts";
import { isPrimaryCalendar } from "../identity/address.ts";
import { isInternal } from "../identity/domain.ts";
import { isSamePerson } from "../identity/person.ts";
import { type Breach, breachesOf } from "../intents/breaches.ts";
import { addressesAt, isStale } from "../people/account.ts";
import { appliesOn, type Place } from "../selectors/selector.ts";
import { endOfDay, firstOf } from "../time.ts";
import { type Allowance, allows } from "./allowances.ts";
import { type Circumstances, groupOf } from "./circumstances.ts";
import { POLICIES, type PolicyId } from "./policies.ts";
import { type Severity, worstFirst } from "./severity.ts";

/** It names the outsiders if the rule breaks the policy through the members of a group. */
export type Verdict = Partial<Outsiders> &
  Breach["details"] & {
    policy: PolicyId;
    severity: Severity;
  };

export function judgeRule(rule: Grant, circumstances: Circumstances): Verdict | undefined {
  return verdictsOn(rule, circumstances)[0];
}

/** One for each policy that the rule breaks, the most severe first. Of equals, a denial comes first, and then a risk. */
export function verdictsOn(rule: Grant, circumstances: Circumstances): Verdict[] {
  const risk = judgeRisk(rule, circumstances);
  const members = risk && outsidersIn(rule, circumstances);
  const breaches = breachesOf(rule, circumstances).map(
    ({ details, policy }): Verdict => ({
      policy,
      severity: severityOf(policy, circumstances.config),
      ...members,
      ...details,
    }),
  );
  const place = breaches[0]?.policy === "denied" ? 1 : 0;
  return worstFirst(risk ? breaches.toSpliced(place, 0, risk) : breaches);
}

/** Judges by what is risky anywhere. Only here do allowances count. */
export function judgeRisk(rule: Grant, circumstances: Circumstances): Verdict | undefined {
  const policy = rule.role === NO_ROLE ? undefined : policyFor(rule, circumstances);
  if (!policy || allowancesOf(rule, circumstances).length > 0) return undefined;
  return { policy, severity: severityOf(policy, circumstances.config), ...outsidersIn(rule, circumstances) };
}

export function severityOf(policy: PolicyId, config: Pick<Config, "policy">): Severity {
  return config.policy.rules[policy]?.severity ?? POLICIES[policy].severity;
}

/** When the first of these rules that only an allowance excuses becomes an exposure. Undefined if none will. */
export function allowedUntil(rules: Grant[], circumstances: Circumstances): number | undefined {
  const endFor = (rule: Grant): number | undefined => {
    const covering = policyFor(rule, circumstances) ? allowancesOf(rule, circumstances) : [];
    return covering.length > 0 ? Math.max(...covering.map(({ until }) => endOfDay(until))) : undefined;
  };
  return firstOf(rules.map(endFor));
}

/** No allowance with `calendars` applies to a group as a whole. */
function placeOf({ calendarId, formerIds = [], place }: Circumstances): Place {
  return place ?? (isGroup(calendarId) ? [] : [calendarId, ...formerIds]);
}

/** The outsiders whom a rule for one of the company's groups lets in. */
export function outsidersIn({ scope, role }: Grant, circumstances: Circumstances): Outsiders | undefined {
  const summary = groupOf(scope, circumstances)?.summary;
  return isKnown({ scope, role }) ? outsidersOn(summary?.[role], placeOf(circumstances)) : undefined;
}

export function holdsEveryone(scope: Scope, circumstances: Circumstances): boolean {
  return CUSTOMER in (groupOf(scope, circumstances)?.summary ?? {});
}

function allowancesOf(rule: Grant, circumstances: Circumstances): Allowance[] {
  const { accounts, config, now } = circumstances;
  const { guest = [], type, value = "" } = rule.scope;
  const kind = groupOf(rule.scope, circumstances) ? "group" : type;
  const addresses = kind === "user" || kind === "group" ? addressesAt(accounts, value).concat(guest) : [];
  const spellings = [
    rule,
    ...addresses.map((address) => ({ ...rule, scope: { type: kind, value: address } })),
  ];
  // An allowance for the company's own domain must not excuse the outsiders in its groups.
  const isBroad = ({ principal }: Allowance): boolean =>
    principal.every((scope) => scope.type !== "group" && scope.value !== value);
  return config.policy.allow.filter(
    (allowance) =>
      spellings.some((spelled) => allows(allowance, spelled, now)) &&
      appliesOn(allowance, placeOf(circumstances)) &&
      !(isBroad(allowance) && outsidersIn(rule, circumstances)),
  );
}

export function judgeChange(difference: Difference, circumstances: Circumstances): Change {
  const { scope, before, after } = difference;
  const isLess = after === null || narrows(before, after);
  const verdict = verdictsOn({ scope, role: after ?? NO_ROLE }, circumstances).find(
    ({ policy }) => !isLess || policy === "missing",
  );
  return { ...difference, severity: verdict?.severity ?? "info", policy: verdict?.policy ?? null };
}

function policyFor(rule: Grant, circumstances: Circumstances): PolicyId | undefined {
  const { accounts, calendarId, config, dataOwner, formerIds = [], onlyOwner, self } = circumstances;
  const { scope, role } = rule;
  if (!isKnown(rule)) return "unknown-role";
  if (scope.type === "default") return role === "freeBusyReader" ? "public-freebusy" : "public-details";

  const grantee = scope.value ?? "";
  const account = scope.type === "user" ? accounts?.get(grantee) : undefined;
  const isGrantee = (address: string | undefined): boolean =>
    addressesAt(account && accounts, grantee).some((own) => isSamePerson(own, address));
  if ([calendarId, ...formerIds, self].some(isGrantee)) return undefined;
  const writes = role !== "freeBusyReader" && role !== "reader";
  const isInsider = isInternal(config, grantee) || circumstances.colleagues?.has(grantee);
  if (!isInsider || outsidersIn(rule, circumstances)) {
    if (writes) return "external-write";
    return role === "reader" ? "external-details" : "external-freebusy";
  }
  if (scope.type === "domain") return writes ? "domain-write" : undefined;
  if (writes && holdsEveryone(scope, circumstances)) return "domain-write";
  if (role === "owner" && isPrimaryCalendar(calendarId) && grantee !== onlyOwner) return "extra-owner";
  if (role === "owner" && account?.status === "suspended" && isGrantee(dataOwner)) return "suspended-owner";
  return isStale(account) || groupOf(scope, circumstances)?.goneSince ? "stale-grantee" : undefined;
}
