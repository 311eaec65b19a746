// The plan that makes one calendar agree with the intents and the deny list. Undo carries it out.
import { NO_ROLE, type Rule } from "#core/calendars/rule";
import type { Config } from "#core/config/config";
import { InputError } from "#core/errors";
import { addressOf, CUSTOMER, isGroup } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import { domainOf } from "#core/identity/domain";
import { breachesOf, withAbsent } from "#core/intents/breaches";
import { strengthOf } from "#core/intents/intended";
import { didYouMean } from "#core/nearest";
import { plural } from "#core/text";
import type { Step } from "#core/undo/action";
import type { Dependencies } from "../dependencies.ts";
import { circumstancesOf } from "../judgements/circumstances.ts";
import { peopleOf } from "../queries/people.ts";
import type { Planner } from "../undo/plan.ts";
import { acceptedRules } from "./compare.ts";

const MAX_NAMED = 10;
const DENIED = "The deny list forbids what the intent requires.";

export function requireIntent({ policy: { intents } }: Config, name: string | undefined): void {
  const names = intents.map((intent) => intent.name);
  if (name !== undefined && !names.includes(name))
    throw new InputError(`intent: the running policy has none of that name${didYouMean(name, names)}`);
}

/** With `intent`, only the differences from that one are put right. Accepted findings are left alone. */
export function conforming(deps: Dependencies, intent: string | undefined): Planner {
  return async ({ calendar, rules, stepsTo }) => {
    const all = withAbsent(rules, await circumstancesOf(deps, calendar, rules));
    // This time with the required groups too, as someone within them may be denied.
    const circumstances = await circumstancesOf(
      deps,
      calendar,
      rules,
      all.map(({ scope }) => scope),
    );
    const accepted = await acceptedRules(deps, calendar);
    const [warnings, forbidden]: [string[], Step[]] = [[], []];
    const wanted = all.flatMap((rule): Rule[] => {
      const { id: ruleId, role, scope } = rule;
      const kept = role === NO_ROLE ? [] : [rule];
      const breaches = breachesOf(rule, circumstances).filter(
        ({ intents }) => !intent || intents.includes(intent),
      );
      const [least] = breaches.map((breach) => breach.wanted).sort((a, b) => strengthOf(a) - strengthOf(b));
      if (least === undefined) return kept;
      if (accepted.has(ruleId)) {
        warnings.push(`${ruleId} on ${calendar.id} is left alone, as its finding has been accepted.`);
        return kept;
      }
      if (least === null) return [];
      const isDenied =
        strengthOf(least) > strengthOf(role) &&
        breachesOf({ scope, role: least }, circumstances).some(({ policy }) => policy === "denied");
      if (!isDenied) return [{ ...rule, role: least }];
      const before = role === NO_ROLE ? null : role;
      forbidden.push({
        op: before ? "update" : "insert",
        ruleId,
        scope,
        before,
        after: least,
        status: "protected",
        detail: DENIED,
      });
      return kept;
    });
    const plan = stepsTo(wanted);
    const steps = await withLosses(deps, { calendarId: calendar.id, rules }, plan.steps);
    return { steps, protected: [...plan.protected, ...forbidden], warnings };
  };
}

/** Says of each step that lowers or removes a group's rule who then has less access than before. */
async function withLosses(
  deps: Dependencies,
  before: Pick<Version, "calendarId" | "rules">,
  steps: Step[],
): Promise<Step[]> {
  const lowersGroup = ({ after, before: was, scope }: Step): boolean =>
    scope.type === "group" && strengthOf(after) < strengthOf(was);
  if (!steps.some(lowersGroup)) return steps;
  const changed = new Set(steps.map(({ ruleId }) => ruleId));
  const rules = [
    ...before.rules.filter(({ id }) => !changed.has(id)),
    ...steps.flatMap(({ after, ruleId: id, scope }) => (after ? { id, scope, role: after } : [])),
  ];
  const [now, then] = [
    await peopleOf(deps, before, undefined),
    await peopleOf(deps, { ...before, rules }, undefined),
  ];
  const left = new Map(then.people.map(({ principal, role }) => [principal, strengthOf(role)]));
  const losers = now.people.filter(({ principal, role }) =>
    [principal, domainOf(principal), "public"].every((way) => (left.get(way) ?? -1) < strengthOf(role)),
  );
  return steps.map((step) => {
    if (!lowersGroup(step)) return step;
    const names = losers
      .filter(({ ruleId }) => ruleId === step.ruleId)
      .map(({ guest, principal }) => guest ?? nameOfViewer(principal));
    const more = names.length > MAX_NAMED ? ` and ${plural(names.length - MAX_NAMED, "other")}` : "";
    const who =
      names.length > 0
        ? `This takes access from ${names.slice(0, MAX_NAMED).join(", ")}${more}.`
        : "No known member loses access by this step alone.";
    return { ...step, detail: who };
  });
}

function nameOfViewer(principal: string): string {
  if (isGroup(principal)) return `the members of ${addressOf(principal)}, who are not known`;
  return principal === CUSTOMER ? "everyone in the company" : principal;
}
