// The plans that need more than a list of wanted rules.

import type { Role } from "#core/calendars/role";
import { granteeOf, type Rule } from "#core/calendars/rule";
import { scopeOf } from "#core/calendars/rule-id";
import { InputError } from "#core/errors";
import { isInternal } from "#core/identity/domain";
import { isPrincipal, type Principal } from "#core/identity/principal";
import { holderAt, isStale } from "#core/people/account";
import { typeTag } from "#core/selectors/selector";
import { compareText } from "#core/text";
import type { Step } from "#core/undo/action";
import { stepFor, withGrant, without } from "#core/undo/plan";
import { TRANSFER_IS_OFF } from "#core/undo/switched-off";
import type { Dependencies } from "../dependencies.ts";
import { acceptedRules, describeSpared } from "../findings/acceptances.ts";
import type { Planner } from "./plan.ts";

export interface Amendment {
  ruleId: string;
  /** The role that the asker saw, and the one that they want. Null is no rule. */
  before: string | null;
  after: Role | null;
}

/** Sets each rule that is still as the asker saw it. One that already has the wanted role needs nothing. */
export function amending(amendments: Amendment[]): Planner {
  return ({ rules, stepsTo }) => {
    const wanted = new Map(rules.map((rule) => [rule.id, rule]));
    const skipped = [] as Step[];
    for (const { after, before, ruleId } of amendments) {
      const { role = null, scope = scopeOf(ruleId) } = wanted.get(ruleId) ?? {};
      if (role === after) continue;
      const kind = after === null ? "revoked" : before === null ? "granted" : "changed";
      const detail = `The rule ${before === after ? "is left alone" : "has changed since"}: it is now ${role ?? "gone"}.`;
      if (role?.toLowerCase() !== before?.toLowerCase())
        skipped.push({ ...stepFor({ kind, ruleId, scope, before, after }), status: "skipped", detail });
      else if (after) wanted.set(ruleId, { id: ruleId, scope, role: after });
      else wanted.delete(ruleId);
    }
    const plan = stepsTo([...wanted.values()].sort((a, b) => compareText(a.id, b.id)));
    return { ...plan, protected: [...plan.protected, ...skipped] };
  };
}

export interface Revoking {
  isChosen(rule: Rule): boolean;
  to?: Role | undefined;
  keepAccepted?: boolean | undefined;
  /** If one of `from` is the calendar's data owner, it is first handed to `heir`. */
  transfer?: { from: Principal; heir: string } | undefined;
}

export function revoking(deps: Dependencies, { isChosen, keepAccepted, to, transfer }: Revoking): Planner {
  return async ({ calendar, rules, stepsTo }) => {
    const { dataOwner, id } = calendar;
    const accepted = keepAccepted ? await acceptedRules(deps, calendar) : new Set();
    const warnings = rules.flatMap((rule) =>
      isChosen(rule) && accepted.has(rule.id) ? describeSpared(id, rule.id) : [],
    );
    const left = without(rules, (rule) => isChosen(rule) && !accepted.has(rule.id), to);
    if (!transfer || typeTag(id) !== "type:secondary") return { ...stepsTo(left), warnings };
    if (!dataOwner && rules.some((rule) => isChosen(rule) && rule.role === "owner")) {
      const doubt = `The data owner of ${id} is known only with discovery, so it is neither handed over nor changed.`;
      return {
        steps: [],
        protected: stepsTo(left).steps.map((step) => ({ ...step, status: "protected", detail: doubt })),
        warnings,
      };
    }
    if (!isPrincipal(transfer.from, { type: "user", value: dataOwner }))
      return { ...stepsTo(left), warnings };

    const scope = { type: "user", value: transfer.heir };
    const step: Step = {
      op: "transfer",
      ruleId: granteeOf(scope),
      scope,
      before: null,
      after: "owner",
      status: "planned",
      detail: null,
    };
    // Google does not document whether a transfer gives the new owner a rule, so they get one first.
    const plan = stepsTo(withGrant(left, [scope], "owner"), step);
    return { ...plan, warnings: deps.config.undo.transfer ? warnings : [...warnings, TRANSFER_IS_OFF] };
  };
}

/** The primary address of whoever is to get a leaver's calendars. */
export async function heirAt(
  { config, store }: Dependencies,
  address: string,
  leaver: Principal,
): Promise<string> {
  const account = config.people ? await store.accounts.get(address) : undefined;
  const [heir = address] = holderAt(account)?.addresses ?? [];
  const isUnknown = config.people && !holderAt(account);
  if (!isInternal(config, heir) || isUnknown || isStale(account) || account?.status === "other")
    throw new InputError(`transferTo: aclwatch knows no active user of the company at ${address}`);
  if (isPrincipal(leaver, { type: "user", value: heir }))
    throw new InputError("transferTo: must be someone else");
  return heir;
}
