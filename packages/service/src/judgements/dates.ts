import pMap from "p-map";
import { DamageError } from "#core/errors";
import type { Version } from "#core/history/version";
import type { Exposure, Finding } from "#core/policy/finding";
import type { Dependencies } from "../dependencies.ts";

/** Adds to each of the version's exposures when its rule was first seen with that role. */
export async function dateExposures(
  deps: Dependencies,
  version: Version,
  exposures: Exposure[],
  known: Finding[],
): Promise<Finding[]> {
  const { changes, observedAt } = version;
  const changed = new Set(changes.map(({ ruleId }) => ruleId));
  const earlier = new Map(known.map((finding) => [finding.ruleId, finding]));
  let history: Promise<Map<string, string>> | undefined;
  const sinceOf = async (exposure: Exposure): Promise<string> => {
    const { role, ruleId } = exposure;
    if (version.version === 1 || changed.has(ruleId)) return observedAt;
    const finding = earlier.get(ruleId);
    if (finding?.role === role) return finding.since;
    const change = await deps.store.changes.last(exposure, Date.parse(observedAt));
    if (change?.after === role) return change.observedAt;
    // The search rows are missing until a rebuild has made them, and a judgement cannot be corrected later.
    history ??= datesInVersions(deps, version);
    return (await history).get(ruleId) ?? observedAt;
  };
  return pMap(exposures, async (exposure) => ({ ...exposure, since: await sinceOf(exposure) }), {
    concurrency: 10,
  });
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
