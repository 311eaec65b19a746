import * as z from "zod";
import { compareText } from "../text.ts";
import { isKnownRole, ROLES, roleNamed, strengthOf } from "./role.ts";

/** A role in the config, in any letter case. */
export const roleSchema = z.preprocess(
  (text) => (typeof text === "string" && roleNamed(text)) || text,
  z.enum(ROLES),
);

export const SCOPE_TYPES = ["user", "group", "domain", "default"] as const;

export const scopeSchema = z.object({
  type: z.string().min(1),
  value: z.string().optional(),
  /** For a guest of the company: their real address, as the directory gave it. */
  guest: z.string().optional(),
});
export type Scope = z.infer<typeof scopeSchema>;

export const ruleSchema = z.object({ id: z.string().min(1), scope: scopeSchema, role: z.string().min(1) });
export type Rule = z.infer<typeof ruleSchema>;

/**
 * Puts a listing's rules in canonical form, so that order, letter case, etags and deleted rules make no
 * difference when two listings are compared.
 */
export function normalizeRules(listed: Rule[]): Rule[] {
  const sorted = listed
    .filter((rule) => rule.role.toLowerCase() !== "none")
    .map(normalizeRule)
    .sort((a, b) => compareText(a.id, b.id) || strongestFirst(a, b) || compareText(a.role, b.role));
  // If two rules' ids differ only in case, keep the stronger role, so as never to understate access.
  return sorted.filter((rule, index) => rule.id !== sorted[index - 1]?.id);
}

function normalizeRule({ id, scope, role }: Rule): Rule {
  const type = scope.type.toLowerCase();
  return {
    id: id.toLowerCase(),
    scope: type === "default" || !scope.value ? { type } : { type, value: scope.value.toLowerCase() },
    role: roleNamed(role) ?? role,
  };
}

/** Whom a scope names, in the form of a rule id. */
export function granteeOf({ type, value }: Scope): string {
  return value === undefined ? type : `${type}:${value}`;
}

/** What a rule gives, and to whom. */
export type Grant = Omit<Rule, "id">;

export function strongestFirst(a: { role: string }, b: { role: string }): number {
  return strengthOf(b.role) - strengthOf(a.role);
}

export function isKnown({ scope, role }: Grant): boolean {
  return isKnownRole(role) && SCOPE_TYPES.some((type) => type === scope.type);
}
