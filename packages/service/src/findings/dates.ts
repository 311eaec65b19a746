import pMap from "p-map";
import { NO_ROLE } from "#core/calendars/role";
import { DamageError } from "#core/errors";
import type { Version } from "#core/history/version";
import type { Basis } from "#core/judgements/basis";
import { type Circumstances, groupOf } from "#core/policy/circumstances";
import { isThroughMembers } from "#core/policy/describe-finding";
import type { Exposure, Finding } from "#core/policy/finding";
import { iso } from "#core/time";
import type { Dependencies } from "../dependencies.ts";

/** What the exposures were judged from, and the basis of the judgement before. */
interface Grounds {
  circumstances: Circumstances;
  before: Basis;
}

/** Adds to each of the version's exposures when it began. */
export async function dateExposures(
  deps: Dependencies,
  version: Version,
  exposures: Exposure[],
  known: Finding[],
  grounds: Grounds,
): Promise<Finding[]> {
  const { changes, observedAt } = version;
  const changed = new Set(changes.map(({ ruleId }) => ruleId));
  const earlier = new Map(known.map((finding) => [finding.ruleId, finding]));
  let history: Promise<Map<string, string>> | undefined;
  const dateOfRule = async (exposure: Exposure): Promise<string> => {
    const { role, ruleId } = exposure;
    if (version.version === 1 || changed.has(ruleId)) return observedAt;
    const change = await deps.store.changes.last(exposure, Date.parse(observedAt));
    if (change && (change.after ?? NO_ROLE) === role) return change.observedAt;
    // A rule that was never there is missing from when it is first required.
    if (role === NO_ROLE) return iso(grounds.circumstances.now);
    // The search rows are missing until a rebuild has made them, and a judgement cannot be corrected later.
    history ??= datesInVersions(deps, version);
    return (await history).get(ruleId) ?? observedAt;
  };
  const sinceOf = async (exposure: Exposure): Promise<string> => {
    const { policy, role, since = "" } = earlier.get(exposure.ruleId) ?? {};
    if (role === exposure.role && policy === exposure.policy)
      return changed.has(exposure.ruleId) && observedAt > since ? observedAt : since;
    return iso(Math.max(Date.parse(await dateOfRule(exposure)), laterCause(exposure, grounds) ?? 0));
  };
  return pMap(exposures, async (exposure) => ({ ...exposure, since: await sinceOf(exposure) }), {
    concurrency: 10,
  });
}

/** When the grantee's account was closed, or an outsider joined the group, if that is what breaks the policy. */
function laterCause(exposure: Exposure, { before, circumstances }: Grounds): number | undefined {
  const { policy, scope } = exposure;
  const { value = "" } = exposure.scope;
  const group = groupOf(scope, circumstances);
  if (policy === "suspended-owner" || policy === "stale-grantee")
    return group?.goneSince ?? circumstances.accounts?.get(value)?.staleSince;
  const joined = group?.causes?.members_changed ?? 0;
  return isThroughMembers(exposure) && before.watched && joined > (before.groups[value] ?? 0)
    ? joined
    : undefined;
}

/** When each of the version's rules was first seen with its role, as far back as the versions can be read. */
async function datesInVersions({ store }: Dependencies, latest: Version): Promise<Map<string, string>> {
  const dates = new Map<string, string>();
  const left = new Set(latest.rules.map(({ id }) => id));
  try {
    for await (const { changes, observedAt } of store.versions.list(latest.calendarId, latest.version)) {
      for (const ruleId of left) dates.set(ruleId, observedAt);
      for (const { ruleId } of changes) left.delete(ruleId);
    }
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
  }
  return dates;
}
