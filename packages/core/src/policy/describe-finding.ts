import { describeOutsiders } from "../groups/describe-outsiders.ts";
import { abilityOf, nameOf } from "../history/describe-change.ts";
import type { Finding } from "./finding.ts";

/** Such as "anyone can see event details". */
export function describeAccess(finding: Finding, verb = "can"): string {
  const within = finding.outsiders ? `, with ${describeOutsiders(finding)},` : "";
  return `${nameOf(finding.scope)}${within} ${verb} ${abilityOf(finding.role)}`;
}
