import { ROLES } from "../calendars/role.ts";
import type { Grant, Scope } from "../calendars/rule.ts";
import { fingerprint } from "../digest.ts";
import { nameOf } from "../history/describe-change.ts";
import { identityOf } from "../identity/person.ts";
import { type DenialsOf, summaryKeyOf } from "../intents/names.ts";
import { allows } from "../policy/allowances.ts";
import type { Circumstances } from "../policy/circumstances.ts";
import { allowedUntil, judgeRisk } from "../policy/judge-severity.ts";
import { endOfDay, firstOf } from "../time.ts";
import { CUSTOMER } from "./group-id.ts";
import { EVERYONE, firstFew, type OutsiderSet, type Summary } from "./outsiders.ts";

/** Judges the outsiders within a group for each role, and says when an allowance of one of them next ends. */
export function summarize(
  within: Scope[],
  circumstances: Circumstances,
): { summary: Summary; allowedUntil: number | undefined } {
  const { config, now } = circumstances;
  const distinct = [
    ...new Map(within.flatMap((scope) => (scope.value ? [[identityOf(scope.value), scope]] : []))).values(),
  ];
  const local = config.policy.allow.filter(({ calendars }) => calendars);
  const summary: Summary = within.some(({ type }) => type === CUSTOMER) ? { ...EVERYONE } : {};
  const ends: (number | undefined)[] = [];
  const allowedOn = (rule: Grant): string => {
    const covering = local.filter((allowance) => allows(allowance, rule, now));
    ends.push(...covering.map(({ until }) => endOfDay(until)));
    return JSON.stringify(covering.flatMap(({ calendars = [] }) => calendars));
  };
  for (const role of ROLES) {
    const rules = distinct.map((scope) => ({ scope, role }));
    const exposed = rules.filter((rule) => judgeRisk(rule, circumstances));
    if (exposed.length > 0) summary[role] = [...Map.groupBy(exposed, allowedOn)].map(outsiderSetOf);
    ends.push(allowedUntil(rules, circumstances));
  }
  return { summary, allowedUntil: firstOf(ends) };
}

/** The part of a summary for the deny list. */
export function summarizeDenied(members: Scope[], denialsOf: DenialsOf): Summary {
  const distinct = new Map(members.map((scope) => [identityOf(scope.value ?? ""), scope]));
  const named = [...distinct.values()].flatMap((scope) =>
    [...new Set(denialsOf(scope).map(summaryKeyOf))].map((key) => ({ key, scope })),
  );
  return Object.fromEntries(
    [...Map.groupBy(named, ({ key }) => key)].map(([key, own]) => [key, [outsiderSetOf(["[]", own])]]),
  );
}

function outsiderSetOf([calendars, rules]: [string, { scope: Scope }[]]): OutsiderSet {
  const addresses = rules.map(({ scope }) => scope.guest ?? scope.value ?? nameOf(scope)).sort();
  return {
    outsiderCount: addresses.length,
    outsiders: firstFew(addresses),
    calendars: JSON.parse(calendars),
    digest: fingerprint(addresses),
  };
}

/** The keys are put in order, which DynamoDB does not keep. */
export function summaryFingerprint(summary: Summary = {}, isGone = false): string {
  const keys = new Set([...ROLES, CUSTOMER, ...Object.keys(summary).sort()]);
  return fingerprint(Object.fromEntries([...keys].map((key) => [key, summary[key]])), isGone);
}
