import * as z from "zod";
import { type Rule, scopeSchema } from "../calendars/rule.ts";
import { outsidersSchema } from "../groups/outsiders.ts";
import { withAbsent } from "../intents/breaches.ts";
import type { Circumstances } from "./circumstances.ts";
import { judgeRule } from "./judge-severity.ts";
import { POLICY_IDS } from "./policies.ts";
import { isAtLeast } from "./severity.ts";
import { severitySchema } from "./severity-schema.ts";

/** A rule that is in force now and breaks a policy. */
export const findingSchema = z.object({
  calendarId: z.string(),
  ruleId: z.string(),
  scope: scopeSchema,
  role: z.string(),
  policy: z.enum(POLICY_IDS),
  severity: severitySchema,
  /** When the rule was first seen with this role, or the later join or closing of an account that made it a finding. */
  since: z.string(),
  /** Set if the rule names one of the company's groups, and the policy is broken by its members. */
  ...outsidersSchema.partial().shape,
  /** For `unintended` and `missing`: the intent's name; and for `missing`, the role that it requires. */
  intent: z.string().optional(),
  required: z.string().optional(),
  /** For `denied`: the entry's reason; and if the rule names a group, how many within it are denied, and the first few. */
  reason: z.string().optional(),
  deniedCount: z.int().optional(),
  denied: z.array(z.string()).optional(),
  /** Set while someone accepts the finding. It is then not open. */
  acceptance: z
    .object({
      id: z.string(),
      reason: z.string(),
      until: z.string().nullable(),
      by: z.string(),
      at: z.string(),
    })
    .optional(),
});
export type Finding = z.infer<typeof findingSchema>;
export type Exposure = Omit<Finding, "since">;

export const FINDING_STATES = ["open", "accepted"] as const;
export type FindingState = (typeof FINDING_STATES)[number];

export function findingState({ acceptance }: Exposure): FindingState {
  return acceptance ? "accepted" : "open";
}

export function exposuresIn(rules: Rule[], circumstances: Circumstances): Exposure[] {
  return withAbsent(rules, circumstances).flatMap(({ id, scope, role }) => {
    const verdict = judgeRule({ scope, role }, circumstances);
    return verdict ? [{ calendarId: circumstances.calendarId, ruleId: id, scope, role, ...verdict }] : [];
  });
}

type Denied = Pick<Finding, "denied" | "deniedCount">;

export function hasMoreDenied(before: Denied, after: Denied): boolean {
  return hasGrown([before.deniedCount, before.denied], [after.deniedCount, after.denied]);
}

type Few = [count: number | undefined, names: string[] | undefined];

/** Only the first few members are named, so when one leaves, another's name may appear. */
export function hasGrown([before = 0, known = []]: Few, [count = 0, names = []]: Few): boolean {
  return count > before || (count === before && names.some((name) => !known.includes(name)));
}

/** To be denied is worse than any other finding of the same severity. */
export function isGraver(
  after: Pick<Finding, "policy" | "severity">,
  before: Pick<Finding, "policy" | "severity">,
): boolean {
  return (
    !isAtLeast(before.severity, after.severity) || (after.policy === "denied" && before.policy !== "denied")
  );
}
