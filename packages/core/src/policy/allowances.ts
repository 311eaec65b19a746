import * as z from "zod";
import { narrows } from "../calendars/role.ts";
import { type Grant, isKnown, roleSchema, type Scope } from "../calendars/rule.ts";
import { domainOf, matchesDomain } from "../identity/domain.ts";
import { EVERYONE_AT, isPrincipal, principalPatternSchema } from "../identity/principal.ts";
import { dateSchema } from "../queries/date-schema.ts";
import { someSelectorsSchema } from "../selectors/selector.ts";
import { endOfDay } from "../time.ts";

export const allowanceSchema = z.strictObject({
  principal: principalPatternSchema,
  upTo: roleSchema.default("reader"),
  /** The last day, in UTC, on which the allowance applies. */
  until: dateSchema.optional(),
  /** Without it, the allowance applies on every calendar. */
  calendars: someSelectorsSchema.optional(),
  reason: z.string().optional(),
});
export type Allowance = z.infer<typeof allowanceSchema>;

/**
 * Whether an allowance covers a rule, on the calendars where it applies. One for a domain covers that domain's
 * users and groups too. No allowance covers a role or scope type that aclwatch does not know.
 */
export function allows({ principal, until, upTo }: Allowance, { scope, role }: Grant, now: number): boolean {
  if (!isKnown({ scope, role }) || narrows(role, upTo) || now >= endOfDay(until)) return false;
  const inDomain = ({ type, value = "" }: Scope): boolean =>
    (type === "domain" || type === EVERYONE_AT) && matchesDomain(value, domainOf(scope.value ?? ""));
  return isPrincipal(principal, scope) || principal.some(inDomain);
}
