// The plan that makes one calendar agree with the intents and the deny list. Undo carries it out.
import type { Calendar } from "#core/calendars/record";
import { NO_ROLE, strengthOf } from "#core/calendars/role";
import type { Rule } from "#core/calendars/rule";
import type { Config } from "#core/config/config";
import { ConflictError, InputError } from "#core/errors";
import { groupsAmong } from "#core/groups/group";
import { addressOf, CUSTOMER, isGroup } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import { domainOf, isInternal } from "#core/identity/domain";
import { breachesOf, withAbsent } from "#core/intents/breaches";
import { didYouMean } from "#core/nearest";
import type { Circumstances } from "#core/policy/circumstances";
import { typeTag } from "#core/selectors/selector";
import { plural } from "#core/text";
import type { Step } from "#core/undo/action";
import { stepFor } from "#core/undo/plan";
import { describeUnknown } from "#core/unknowns/describe";
import type { Dependencies } from "../dependencies.ts";
import { acceptedRules, describeSpared } from "../findings/acceptances.ts";
import { circumstancesOf, intendedBy } from "../findings/circumstances.ts";
import { peopleOf } from "../queries/people.ts";
import { unresolvedInPolicy } from "./check-policy.ts";
import type { Goal } from "./goals.ts";
import type { Planner } from "./plan.ts";

const MAX_NAMED = 10;

export function requireIntent({ policy: { intents } }: Config, name: string | undefined): void {
  const names = intents.map((intent) => intent.name);
  if (name !== undefined && !names.includes(name))
    throw new InputError(`intent: the running policy has none of that name${didYouMean(name, names)}`);
}

/** With `intent`, only the differences from that one are put right. Accepted findings are left alone. */
function conforming(deps: Dependencies, intent: string | undefined): Planner {
  return async ({ calendar, rules, stepsTo }) => {
    const [circumstances, accepted] = await Promise.all([
      circumstancesFor(deps, calendar, rules, intent),
      acceptedRules(deps, calendar),
    ]);
    const warnings: string[] = [];
    const held: Step[] = [];
    const roleFor = (rule: Rule): string | null => {
      const { id: ruleId, role, scope } = rule;
      const before = role === NO_ROLE ? null : role;
      const breaches = breachesOf(rule, circumstances).filter(
        ({ intents }) => !intent || intents.includes(intent),
      );
      const [after] = breaches.map(({ wanted }) => wanted).sort((a, b) => strengthOf(a) - strengthOf(b));
      if (after === undefined) return before;
      const detail = objectionTo(rule, after, circumstances, deps.config);
      const kind = before === null ? "granted" : after === null ? "revoked" : "changed";
      if (accepted.has(ruleId)) warnings.push(describeSpared(calendar.id, ruleId));
      else if (detail)
        held.push({ ...stepFor({ kind, ruleId, scope, before, after }), status: "protected", detail });
      else return after;
      return before;
    };
    const plan = stepsTo(
      withAbsent(rules, circumstances).flatMap((rule) => {
        const role = roleFor(rule);
        return role ? { ...rule, role } : [];
      }),
    );
    const steps = await withLosses(deps, { calendarId: calendar.id, rules }, plan.steps);
    return { steps, protected: [...plan.protected, ...held], warnings };
  };
}

/** They cover the required groups too, as someone within those may be denied. With `intent`, only that one requires anything. */
async function circumstancesFor(
  deps: Dependencies,
  calendar: Calendar,
  rules: Rule[],
  intent: string | undefined,
): Promise<Circumstances> {
  const scopes = withAbsent(rules, await circumstancesOf(deps, calendar, rules)).map(({ scope }) => scope);
  const { intended, ...circumstances } = await circumstancesOf(deps, calendar, rules, scopes);
  if (!intent || !intended) return { ...circumstances, intended };
  const own = await intendedBy(
    deps,
    [],
    intended.intents.filter(({ name }) => name === intent),
    rules,
  );
  return { ...circumstances, intended: { ...intended, shortfalls: own?.shortfalls ?? new Map() } };
}

/** Why the rule must not get the role that the intents call for, beyond what undo's guard knows. */
function objectionTo(
  { role, scope }: Rule,
  after: string | null,
  circumstances: Circumstances,
  config: Config,
): string | undefined {
  const { calendarId, dataOwner, groups, intended } = circumstances;
  const isDenied = (given: string): boolean =>
    breachesOf({ scope, role: given }, circumstances).some(({ policy }) => policy === "denied");
  if (after !== null && strengthOf(after) > strengthOf(role)) {
    if (isDenied(after)) return "The deny list forbids what the intent requires.";
    const [group] = intended?.deny.length ? groupsAmong([scope], config) : [];
    return group && !groups?.get(group)?.isRead
      ? "Its members are not known, and some may be denied."
      : undefined;
  }
  const mayOwnIt =
    !dataOwner && typeTag(calendarId) === "type:secondary" && role === "owner" && scope.type === "user";
  return mayOwnIt && isInternal(config, scope.value ?? "") && !isDenied(role)
    ? "They may be the calendar's data owner, who is known only with discovery."
    : undefined;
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
  const now = await peopleOf(deps, before, undefined);
  const then = await peopleOf(deps, { ...before, rules }, undefined);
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

/** To agree with one intent, or else with all of them and the deny list. */
export async function conformGoal(
  deps: Dependencies,
  { apply, intent }: { apply: boolean; intent?: string | undefined },
): Promise<Goal> {
  requireIntent(deps.config, intent);
  // An intent that fails to select the calendar may be the one that permits a rule.
  const unresolved = (await unresolvedInPolicy(deps)).map(describeUnknown);
  if (apply && unresolved.length > 0) throw new ConflictError(`Nothing was written. ${unresolved.join(" ")}`);
  const summary = intent ? `Agree with the intent "${intent}"` : "Agree with the intents and the deny list";
  return { kind: "conform", summary, plan: conforming(deps, intent), warnings: unresolved };
}
