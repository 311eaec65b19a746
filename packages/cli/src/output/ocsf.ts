// Converts changes and findings to the Open Cybersecurity Schema Framework (OCSF), which SIEMs ingest.

import type { FindingView } from "#api/contract/replies/findings";
import type { DatedChangeView } from "#api/contract/replies/queries";
import { fingerprint } from "#core/digest";
import { headlineOf } from "#core/history/describe-change";
import { POLICIES } from "#core/policy/policies";
import { SEVERITIES, type Severity } from "#core/policy/severity";
import manifest from "#manifest" with { type: "json" };

const ACTIVITIES = { granted: [1, "Create"], changed: [3, "Update"], revoked: [4, "Delete"] } as const;
const SEVERITY_NAMES = ["Informational", "Low", "Medium", "High", "Critical"];

function baseEvent(
  classId: number,
  [activityId, activityName]: readonly [number, string],
  severity: Severity,
  time: string,
  uid: string,
): object {
  const rank = SEVERITIES.indexOf(severity);
  return {
    category_uid: Math.floor(classId / 1000),
    class_uid: classId,
    activity_id: activityId,
    activity_name: activityName,
    type_uid: classId * 100 + activityId,
    severity_id: rank + 1,
    severity: SEVERITY_NAMES[rank],
    time: Date.parse(time),
    metadata: {
      version: "1.8.0",
      uid,
      product: { name: "aclwatch", vendor_name: "aclwatch", version: manifest.version },
    },
  };
}

/** Converts a change to OCSF's Entity Management class, with the rule as the entity. */
export function changeToOcsf(change: DatedChangeView): object {
  const { calendarId, version, ruleId, scope, kind, before, after } = change;
  const { policy, severity, notBefore, observedAt, actor } = change;
  const uid = fingerprint(calendarId, observedAt, ruleId, kind);
  const entity = (role: string | null): object => ({
    uid: `${calendarId}/${ruleId}`,
    name: ruleId,
    type: "Calendar ACL rule",
    data: { calendarId, scope, role },
  });
  return {
    ...baseEvent(3004, ACTIVITIES[kind], severity, observedAt, uid),
    class_name: "Entity Management",
    message: headlineOf(calendarId, change),
    actor: actor
      ? { user: { name: actor.email, email_addr: actor.email }, app_name: actor.app ?? undefined }
      : undefined,
    src_endpoint: actor?.ip ? { ip: actor.ip } : undefined,
    entity: entity(before ?? after),
    entity_result: kind === "changed" ? entity(after) : undefined,
    unmapped: { version, policy, notBefore, via: actor?.via ?? undefined, requestedBy: change.requestedBy },
  };
}

/** Converts a finding to OCSF's Detection Finding class. */
export function findingToOcsf(finding: FindingView): object {
  const { calendarId, ruleId, scope, role, policy, severity, since } = finding;
  const uid = fingerprint(calendarId, ruleId, policy, since);
  const { gives, advice, controls } = POLICIES[policy];
  return {
    ...baseEvent(2004, ACTIVITIES.granted, severity, since, uid),
    class_name: "Detection Finding",
    // OCSF calls these Suppressed and New.
    status_id: finding.acceptance ? 3 : 1,
    finding_info: {
      uid,
      title: `${calendarId} gives ${gives.replaceAll("`", "")}`,
      types: [policy],
      first_seen_time: Date.parse(since),
    },
    resources: [{ uid: calendarId, type: "Google Calendar", data: { ruleId, scope, role } }],
    remediation: { desc: advice },
    unmapped: { controls, acceptance: finding.acceptance, intent: finding.intent, reason: finding.reason },
  };
}
