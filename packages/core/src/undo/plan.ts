import type { Calendar } from "../calendars/record.ts";
import { isKnownRole, narrows, type Role, strengthOf } from "../calendars/role.ts";
import { granteeOf, type Rule } from "../calendars/rule.ts";
import { handedOver } from "../calendars/transitions/identity.ts";
import { type Config, readerOf } from "../config/config.ts";
import { type Difference, diffRules } from "../history/change.ts";
import { isPrimaryCalendar, isResource } from "../identity/address.ts";
import { domainOf, isInternal } from "../identity/domain.ts";
import { isSamePerson } from "../identity/person.ts";
import { isPrincipal, type Principal } from "../identity/principal.ts";
import type { Step } from "./action.ts";

const OPS = { granted: "insert", changed: "update", revoked: "delete" } as const;

export interface Plan {
  steps: Step[];
  /** Steps that the wanted rules would also need, but that the guard forbids. They are never carried out. */
  protected: Step[];
}

export function stepFor({ kind, ruleId, scope, before, after }: Difference): Step {
  return { op: OPS[kind], ruleId, scope, before, after, status: "planned", detail: null };
}

/** Whether the step may take access away, as one to a role that we do not know may. */
function lowers({ before, after }: Step): boolean {
  if (before === null) return false;
  return after === null || !isKnownRole(after) || strengthOf(after) < strengthOf(before);
}

/**
 * Decides which steps are forbidden, such as removing the last owner or aclwatch's own access. Pass each
 * accepted step to `note`, so that it knows the owners as they will then be.
 */
export class Guard {
  #calendar: Calendar;
  readonly #config: Config;
  /**
   * The account that we act as. With a refresh token it is unknown, and we rely on Google to refuse a step
   * that lowers that account's own access.
   */
  #reader: string | undefined;
  readonly #self: string | undefined;
  readonly #owners: Set<string>;

  constructor(
    calendar: Calendar,
    rules: Rule[],
    { config, self }: { config: Config; self: string | undefined },
  ) {
    this.#calendar = calendar;
    this.#config = config;
    this.#self = self;
    this.#reader = readerOf(calendar, config) ?? self;
    // Nobody can sign in as a secondary calendar, so the rule that names the calendar itself does not count
    // as an owner.
    const counts = ({ scope }: Rule): boolean =>
      scope.value !== calendar.id || isPrimaryCalendar(calendar.id) || isResource(calendar.id);
    this.#owners = new Set(rules.filter((rule) => rule.role === "owner" && counts(rule)).map(({ id }) => id));
  }

  /** Why the step must not be taken, if it must not. */
  objection(step: Step): string | undefined {
    const { id, dataOwner } = this.#calendar;
    const { type, value } = step.scope;
    if (this.#calendar.type === "secondary" && dataOwner && !isInternal(this.#config, dataOwner))
      return `The calendar belongs to ${dataOwner}, who is an outsider.`;
    if (!lowers(step)) return undefined;
    if (isSamePerson(value, id)) return "It is the calendar's own rule.";
    if (type === "user" && isSamePerson(value, dataOwner)) return "It is the calendar's data owner.";
    if (type === "user" && (isSamePerson(value, this.#reader) || isSamePerson(value, this.#self)))
      return "It is aclwatch's own access.";
    if (!this.#owners.has(step.ruleId)) return undefined;
    if (this.#owners.size === 1) return "It is the calendar's last owner.";
    return this.#mayBeOwnAccess(step) ? "It may be aclwatch's own access." : undefined;
  }

  note({ after, op, ruleId, scope }: Step): void {
    if (op === "transfer" && scope.value) {
      this.#calendar = handedOver(this.#calendar, scope.value);
      this.#reader = scope.value;
    }
    if (after === "owner") this.#owners.add(ruleId);
    else this.#owners.delete(ruleId);
  }

  /**
   * Whether our reader's ownership may depend on this step's rule. A reader with no owner rule of its own,
   * other than the administrator, must be an owner through its domain or some group.
   */
  #mayBeOwnAccess({ scope: { type, value } }: Step): boolean {
    const reader = this.#reader;
    if (reader && (reader === this.#config.google.admin || this.#owners.has(`user:${reader}`))) return false;
    return type === "group" || (type === "domain" && (!reader || value === domainOf(reader)));
  }
}

/**
 * Plans one step for each rule that differs. Steps that give access come before those that take it away, so
 * that the last owner can be replaced. A `transfer` comes in between.
 */
export function planSteps(rules: Rule[], wanted: Rule[], guard: Guard, transfer?: Step): Plan {
  const plan: Plan = { steps: [], protected: [] };
  const steps = [...diffRules(rules, wanted).map(stepFor), ...(transfer ? [transfer] : [])];
  for (const step of steps.sort((a, b) => Number(lowers(a)) - Number(lowers(b)))) {
    const detail = guard.objection(step);
    if (detail) plan.protected.push({ ...step, status: "protected", detail });
    else plan.steps.push(step);
    if (!detail) guard.note(step);
  }
  return plan;
}

/** Returns the rules without the chosen ones or, given `to`, with none of those above that role. It adds no rule. */
export function without(rules: Rule[], isChosen: (rule: Rule) => boolean, to?: Role): Rule[] {
  return rules.flatMap((rule) => {
    if (!isChosen(rule)) return rule;
    if (!to) return [];
    return narrows(to, rule.role) ? rule : { ...rule, role: to };
  });
}

/**
 * Returns the rules with `role` given to the principal. A bare address means the user or group that already
 * has a rule, or else a user.
 */
export function withGrant(rules: Rule[], principal: Principal, role: string): Rule[] {
  const existing = rules.find(({ scope }) => isPrincipal(principal, scope));
  const added = principal.slice(0, 1).map((scope) => ({ id: granteeOf(scope), scope, role }));
  return existing
    ? rules.map((rule) => (isPrincipal([existing.scope], rule.scope) ? { ...rule, role } : rule))
    : [...rules, ...added];
}
