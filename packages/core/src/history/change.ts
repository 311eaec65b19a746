import * as z from "zod";
import { actorSchema } from "../attribution/actor.ts";
import { granteeOf, type Rule, scopeSchema } from "../calendars/rule.ts";
import { severitySchema } from "../policy/severity-schema.ts";
import { compareText } from "../text.ts";

export const KINDS = ["granted", "changed", "revoked"] as const;
export type Kind = (typeof KINDS)[number];

export const changeSchema = z.object({
  kind: z.enum(KINDS),
  ruleId: z.string(),
  scope: scopeSchema,
  before: z.string().nullable(),
  after: z.string().nullable(),
  severity: severitySchema,
  policy: z.string().nullable(),
  /** The id of the action, if aclwatch itself made the change. */
  action: z.string().optional(),
});
export type Change = z.infer<typeof changeSchema>;

/** A change that the policy has not judged yet. */
export type Difference = Omit<Change, "severity" | "policy" | "action">;

/** Returns the differences between two sets of rules, in the order of the rules' ids. */
export function diffRules(before: Rule[], after: Rule[]): Difference[] {
  // If a rule's id now names another grantee, that counts as one rule revoked and another granted.
  const keyOf = (rule: Rule): string => `${rule.id} ${granteeOf(rule.scope)}`;
  const left = new Map(before.map((rule) => [keyOf(rule), rule]));
  const differences: Difference[] = [];
  for (const rule of after) {
    const old = left.get(keyOf(rule));
    left.delete(keyOf(rule));
    if (old?.role === rule.role) continue;
    const kind = old ? "changed" : "granted";
    differences.push({
      kind,
      ruleId: rule.id,
      scope: rule.scope,
      before: old?.role ?? null,
      after: rule.role,
    });
  }
  for (const { id, scope, role } of left.values()) {
    differences.push({ kind: "revoked", ruleId: id, scope, before: role, after: null });
  }
  return differences.sort((a, b) => compareText(a.ruleId, b.ruleId));
}

export function sameRules(a: Rule[], b: Rule[]): boolean {
  return diffRules(a, b).length === 0;
}

/** A change as the API and alerts show it. Who made it is never part of the stored version. */
export const attributedChangeSchema = changeSchema.extend({
  actor: actorSchema.nullable(),
  /** For a change that aclwatch made: who asked for it. */
  requestedBy: z.string().optional(),
});
export type AttributedChange = z.infer<typeof attributedChangeSchema>;

export function withoutActor<T extends Change>(change: T): T & { actor: null } {
  return { ...change, actor: null };
}

/** A change with its place in the history. */
export const datedChangeSchema = changeSchema.extend({
  calendarId: z.string(),
  version: z.int(),
  notBefore: z.string().nullable(),
  observedAt: z.string(),
});
export type DatedChange = z.infer<typeof datedChangeSchema>;
