import * as z from "zod";
import { groupsInPolicy } from "#core/groups/group";
import { liveSelectors, policyFingerprint } from "#core/policy/fingerprint";
import { MINUTE } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { resumable } from "../job.ts";
import { followGroups } from "../judgements/circumstances.ts";
import { asGroup } from "../records/nesting.ts";
import { unresolvedAmong } from "../records/places.ts";
import { endProblem, noteProblem } from "../records/problems.ts";

const EVERY = 5 * MINUTE;
const MAX_NAMED = 20;

const cursor = z.object({ at: z.number(), settings: z.string(), unresolved: z.array(z.string()) });

/** Follows the groups that the policy needs, and notes the selectors that do not work. */
export const watchSelectors = resumable({
  name: "selectors",
  cursor,
  isOn: (config) => liveSelectors(config).length + groupsInPolicy(config).length > 0,
  due({ config, now, self }, saved) {
    const [at, settings] = [now(), policyFingerprint(config, self)];
    const isFresh =
      saved?.settings === settings && saved.unresolved.length === 0 && Math.abs(at - saved.at) < EVERY;
    return isFresh ? undefined : { at, settings, unresolved: [] as string[] };
  },
  async step(deps, begun) {
    await followGroups(deps, groupsInPolicy(deps.config).map(asGroup), false, deps.correlationId);
    const unresolved = await unresolvedAmong(deps, liveSelectors(deps.config));
    const error = unresolved.flatMap(({ isBroken, message }) => (isBroken ? message : [])).join(" ");
    await (error
      ? noteProblem(deps, "selectors", { error, refusal: "unresolved" })
      : endProblem(deps, "selectors"));
    return { ...begun, unresolved: unresolved.slice(0, MAX_NAMED).map(({ message }) => message) };
  },
  goesOn: () => false,
});

/** What the last look found wrong with the policy's selectors. */
export async function selectorWarnings({ config, self, store }: Dependencies): Promise<string[]> {
  const saved = liveSelectors(config).length > 0 ? await store.progress.get("selectors", cursor) : undefined;
  return saved?.settings === policyFingerprint(config, self) ? saved.unresolved : [];
}
