import * as z from "zod";
import { type Rule, scopeSchema } from "../calendars/rule.ts";
import { outsidersSchema } from "../groups/outsiders.ts";
import { type Circumstances, judgeRule } from "./judge-severity.ts";
import { POLICY_IDS } from "./policies.ts";
import { severitySchema } from "./severity.ts";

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
  return rules.flatMap(({ id, scope, role }) => {
    const verdict = judgeRule({ scope, role }, circumstances);
    return verdict ? [{ calendarId: circumstances.calendarId, ruleId: id, scope, role, ...verdict }] : [];
  });
}
