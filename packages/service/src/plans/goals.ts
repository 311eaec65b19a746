// What a person may ask of one calendar's sharing, and how such a request is planned, applied and recorded.
import type { Rule } from "#core/calendars/rule";
import { scopeOf } from "#core/calendars/rule-id";
import { InputError, SwitchedOffError } from "#core/errors";
import { describeScope, isPrincipal, type Principal } from "#core/identity/principal";
import { truncate } from "#core/text";
import { withGrant } from "#core/undo/plan";
import { TRANSFER_IS_OFF, UNDO_IS_OFF } from "#core/undo/switched-off";
import { warningsOf } from "#core/unknowns/describe";
import type { Recorder, Result } from "../auth/activity.ts";
import type { Dependencies } from "../dependencies.ts";
import { withAliases } from "../directory/accounts.ts";
import { versionAt } from "../queries/changes.ts";
import type { Moment } from "../queries/versions.ts";
import { isRepeated, type Outcome, planAction, type Request, toward } from "./plan.ts";
import { type Amendment, amending, heirAt, type Revoking, revoking } from "./planners.ts";
import { isOpen } from "./start-action.ts";

export type Goal = Pick<Request, "kind" | "summary" | "plan" | "offered"> & { warnings?: string[] };

export function requireSwitchedOn(
  { config }: Dependencies,
  { apply, transferTo }: { apply: boolean; transferTo?: string | undefined },
): void {
  if (apply && !config.undo.enabled) throw new SwitchedOffError(UNDO_IS_OFF);
  if (apply && transferTo && !config.undo.transfer) throw new SwitchedOffError(TRANSFER_IS_OFF);
}

/** Plans the goal. With `apply` it also carries the plan out, and records that unless the request is a repeat. */
export async function pursue(
  deps: Dependencies,
  calendarId: string,
  request: Request & Goal,
  record: Recorder,
): Promise<Outcome> {
  const { apply, reason, summary, warnings = [] } = request;
  const work = (): Promise<Outcome> => planAction(deps, calendarId, request);
  const isNew = apply && !(await isRepeated(deps, calendarId, request));
  const details = { calendars: [calendarId], detail: summary, reason };
  const outcome = await (isNew ? record(details, work, resultOf) : work());
  return { ...outcome, warnings: [...warnings, ...outcome.warnings] };
}

function resultOf({ actions, protected: refused, remaining, steps }: Outcome): Result {
  const ids = actions.map(({ id }) => id);
  if (actions.some(isOpen)) return { actions: ids, outcome: "unknown" };
  const missed = [...steps, ...refused, ...(remaining ?? [])].find(({ status }) => status !== "done");
  if (!missed) return { actions: ids, outcome: remaining ? "done" : "unknown" };
  const error = `${missed.ruleId}: ${missed.detail ?? "It differed from the goal when Google was listed afterwards."}`;
  return { actions: ids, outcome: "failed", error };
}

export async function restoreGoal(deps: Dependencies, calendarId: string, moment: Moment): Promise<Goal> {
  const { version, ...limits } = await versionAt(deps, calendarId, moment);
  const summary = `Restore version ${version.version}`;
  return { kind: "restore", summary, plan: toward(() => version.rules), warnings: warningsOf(limits) };
}

interface Revocation extends Pick<Revoking, "to" | "keepAccepted"> {
  principal?: Principal[] | undefined;
  /** In place of `principal`, the ids of exactly the rules to take. */
  rules?: string[] | undefined;
  transferTo?: string | undefined;
}

export async function revokeGoal(deps: Dependencies, asked: Revocation): Promise<Goal> {
  const { keepAccepted, principal, rules: ids, to, transferTo } = asked;
  if (!principal === !ids) throw new InputError("principal: is required, or else rules, but not both");
  const people = principal ?? ids?.map((ruleId) => [scopeOf(ruleId)]) ?? [];
  const named = people.map((scopes) => scopes.map(describeScope).join(" or ")).join(", ");
  const spellings = (await Promise.all(people.map((each) => withAliases(deps, each)))).flat();
  const transfer = transferTo
    ? { from: spellings, heir: await heirAt(deps, transferTo, spellings) }
    : undefined;
  const isTheirs = ({ scope }: Rule): boolean => isPrincipal(spellings, scope);
  const isChosen = ids ? ({ id }: Rule) => ids.includes(id) : isTheirs;
  return {
    kind: "revoke",
    summary: to ? `Lower ${named} to ${to}` : `Revoke ${named}`,
    plan: revoking(deps, { isChosen, to, keepAccepted, transfer }),
    offered: ids && revoking(deps, { isChosen: isTheirs, to, keepAccepted }),
  };
}

export async function grantGoal(deps: Dependencies, principal: Principal, role: string): Promise<Goal> {
  const summary = `Grant ${role} to ${principal[0]?.value ?? "the public"}`;
  const spellings = await withAliases(deps, principal);
  return { kind: "grant", summary, plan: toward((rules) => withGrant(rules, spellings, role)) };
}

export function amendGoal(amendments: Amendment[]): Goal {
  const summary = truncate(`Change ${amendments.map(({ ruleId }) => ruleId).join(", ")}`, 300);
  return { kind: "amend", summary, plan: amending(amendments) };
}
