import type { Severity } from "./severity.ts";

interface Policy {
  severity: Severity;
  /** Ends the sentence "The rule gives …". */
  gives: string;
  /** Why it matters, and what to do. */
  advice: string;
  /**
   * Related CISA and CIS controls. They govern a whole Workspace's settings, so keeping to the policy does
   * not prove that they are met.
   */
  controls: string[];
}

const OUTSIDE_SHARING = [
  "CISA GWS.CALENDAR.1.1v1",
  "CISA GWS.CALENDAR.1.2v1",
  "CIS 3.1.1.1.1",
  "CIS 3.1.1.2.1",
];

export const POLICIES = {
  denied: {
    severity: "critical",
    gives: "access to someone on the deny list, directly or through a group",
    advice: "The deny list forbids this access, so remove the rule, or take them out of the group.",
    controls: [],
  },
  "public-details": {
    severity: "critical",
    gives: "the public `reader` or more",
    advice: "Anyone on the internet can read titles, guests and meeting links, so turn public access off.",
    controls: OUTSIDE_SHARING,
  },
  "external-write": {
    severity: "critical",
    gives: "an outside user, group or domain a writing role, or `owner`",
    advice: "An outsider can plant or alter events in a trusted name, so remove the rule or lower its role.",
    controls: OUTSIDE_SHARING,
  },
  "external-details": {
    severity: "high",
    gives: "an outsider `reader`",
    advice: "An outsider can read who meets whom and why, so lower it to free/busy or accept it.",
    controls: OUTSIDE_SHARING,
  },
  "domain-write": {
    severity: "high",
    gives: "a whole internal domain, or a group with everyone in the company, a writing role",
    advice: "Any one compromised account can alter this calendar, so give the role to a small group instead.",
    controls: [],
  },
  "unknown-role": {
    severity: "high",
    gives: "anyone a role or scope type that aclwatch does not know",
    advice: "Its reach cannot be judged, so read the calendar's sharing settings and upgrade aclwatch.",
    controls: [],
  },
  unintended: {
    severity: "high",
    gives: "more than the calendar's intents require or permit",
    advice: "The calendar's intents do not allow this, so remove or lower the rule, or change the intent.",
    controls: [],
  },
  "public-freebusy": {
    severity: "medium",
    gives: "the public `freeBusyReader`",
    advice: "Anyone can learn when people are busy or away, so turn it off unless it serves public booking.",
    controls: OUTSIDE_SHARING,
  },
  "extra-owner": {
    severity: "medium",
    gives: "an insider `owner` on another person's primary calendar",
    advice: "A second owner can share the calendar onward unasked, so lower the role to `writer`.",
    controls: [],
  },
  "suspended-owner": {
    severity: "medium",
    gives: "ownership of a secondary calendar to its data owner, who is suspended or archived",
    advice: "Google deletes the calendar along with that account, so transfer it to someone else.",
    controls: [],
  },
  "stale-grantee": {
    severity: "low",
    gives: "any role to an internal address that is suspended, archived or no longer exists",
    advice: "The access returns if the account does, so remove the rule.",
    controls: [],
  },
  "external-freebusy": {
    severity: "low",
    gives: "an outsider `freeBusyReader`",
    advice: "An outsider can learn when someone is busy, so check that the contact is still current.",
    controls: OUTSIDE_SHARING,
  },
  missing: {
    severity: "low",
    gives: "less than an intent requires",
    advice: "Someone lacks access that they are meant to have, so give it, or change the intent.",
    controls: [],
  },
} as const satisfies Record<string, Policy>;

export type PolicyId = keyof typeof POLICIES;
export const POLICY_IDS = Object.keys(POLICIES) as [PolicyId, ...PolicyId[]];

export function adviceFor(policy: string | null): string | undefined {
  const id = POLICY_IDS.find((known) => known === policy);
  return id && POLICIES[id].advice.replaceAll("`", "");
}

/** The table in docs/policy.md. */
export function policyTable(): string {
  const rows = POLICY_IDS.map((id) => {
    const { severity, gives, advice, controls } = POLICIES[id];
    return `| \`${id}\` | ${gives} | ${severity} | ${advice} | ${controls.join(", ") || "None"} |\n`;
  });
  return `| Policy | The rule gives | Severity | Why it matters, and what to do | Related controls |\n|---|---|---|---|---|\n${rows.join("")}`;
}
