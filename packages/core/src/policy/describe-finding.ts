import { describeOutsiders } from "../groups/describe-outsiders.ts";
import { abilityOf, nameOf } from "../history/describe-change.ts";
import { figure } from "../text.ts";
import type { Exposure } from "./finding.ts";

/** Such as "anyone can see event details". */
export function describeAccess(finding: Exposure, verb = "can"): string {
  const { required, role, scope } = finding;
  const within = isThroughMembers(finding) ? `, with ${describeWithin(finding)},` : "";
  const access =
    role === "none"
      ? `${verb === "can" ? "has" : "had"} no access`
      : `${verb} ${required ? "only " : ""}${abilityOf(role)}`;
  const breach = describeBreach(finding);
  return `${nameOf(scope)}${within} ${access}${breach && ` (${breach})`}`;
}

/** Which intent or denial the finding goes against, if any. */
export function describeBreach({
  intent,
  policy,
  reason,
  required,
}: Pick<Exposure, "intent" | "policy" | "reason" | "required">): string {
  if (policy === "denied") return `on the deny list${reason ? `: ${reason}` : ""}`;
  if (required) return `the intent "${intent}" wants them to ${abilityOf(required)}`;
  return intent ? `more than the intent "${intent}" allows` : "";
}

/** The members through whom a group's rule breaks its policy. */
export function describeWithin(
  finding: Pick<Exposure, "denied" | "deniedCount" | "outsiderCount" | "outsiders">,
): string {
  const { denied: [first] = [], deniedCount = 0 } = finding;
  if (!first) return describeOutsiders(finding) || "everyone in the company";
  return deniedCount > 1 ? `${first} and ${figure(deniedCount - 1)} more` : first;
}

/** Whether it is the members of the rule's group who break the policy. */
export function isThroughMembers({ denied, outsiders, policy, scope }: Exposure): boolean {
  return (outsiders ?? denied) !== undefined || (policy === "domain-write" && scope.type !== "domain");
}
