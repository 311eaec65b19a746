import type { Config } from "../config/config.ts";
import { fingerprint } from "../digest.ts";
import { POLICY_IDS } from "./policies.ts";

/** Stands for all the settings that findings depend on. A release that adds a policy changes it too. */
export function policyFingerprint(
  { internalDomains, people, policy }: Config,
  self: string | undefined,
): string {
  return fingerprint(internalDomains, policy, Boolean(people), self, POLICY_IDS).slice(0, 12);
}
