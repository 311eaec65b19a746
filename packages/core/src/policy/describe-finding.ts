import { describeOutsiders } from "../groups/describe-outsiders.ts";
import { abilityOf, nameOf } from "../history/describe-change.ts";
import type { Finding } from "./finding.ts";

/** Such as "anyone can see event details". */
export function describeAccess(finding: Finding, verb = "can"): string {
  const within = isThroughMembers(finding)
    ? `, with ${describeOutsiders(finding) || "everyone in the company"},`
    : "";
  return `${nameOf(finding.scope)}${within} ${verb} ${abilityOf(finding.role)}`;
}

/** Whether it is the members of the rule's group who break the policy. */
export function isThroughMembers({ outsiders, policy, scope }: Omit<Finding, "since">): boolean {
  return outsiders !== undefined || (policy === "domain-write" && scope.type === "group");
}
