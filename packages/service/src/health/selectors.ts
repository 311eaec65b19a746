import pMap from "p-map";
import * as z from "zod";
import type { Config } from "#core/config/config";
import { groupsInPolicy } from "#core/groups/group";
import { entriesOf } from "#core/intents/intent";
import { liveSelectors, policyFingerprint } from "#core/policy/fingerprint";
import { MINUTE } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { unconfirmedAmong } from "../directory/accounts.ts";
import { asGroup } from "../directory/nesting.ts";
import { type Unresolved, unmatchedInPolicy, unresolvedAmong } from "../directory/places.ts";
import { followGroups } from "../findings/circumstances.ts";
import { resumable } from "../job.ts";
import { endProblem, noteProblem } from "../unknowns/problems.ts";

const EVERY = 5 * MINUTE;
const MAX_NAMED = 20;

const cursor = z.object({
  at: z.number(),
  settings: z.string(),
  unresolved: z.array(z.string()),
  /** Every id and pattern in the policy has matched a calendar. A calendar's record never goes, so that stays true. */
  hasIds: z.boolean(),
});

/** Follows the groups that the policy needs, and notes the selectors that do not work. */
export const watchSelectors = resumable<z.infer<typeof cursor>>({
  name: "selectors",
  cursor,
  isOn: usesSelectors,
  due({ config, now, self }, saved) {
    const at = now();
    const settings = policyFingerprint(config, self);
    const last = saved?.settings === settings ? saved : undefined;
    const isFresh = last?.hasIds && last.unresolved.length === 0 && Math.abs(at - last.at) < EVERY;
    return isFresh ? undefined : { at, settings, unresolved: [], hasIds: last?.hasIds ?? false };
  },
  async step(deps, begun) {
    const { config, correlationId, store } = deps;
    const accounts = await store.accounts.getMany(groupsInPolicy(config));
    const groups = new Set(accounts.flatMap(({ id, status }) => (status === "other" ? id : [])));
    await followGroups(
      deps,
      groupsInPolicy(config, (address) => groups.has(address)).map(asGroup),
      false,
      correlationId,
    );
    const unknown = begun.hasIds ? [] : await unmatchedInPolicy(deps);
    const unresolved = [
      ...(await unresolvedAmong(deps, liveSelectors(config))),
      ...unknown,
      ...(await unknownPrincipals(deps)),
    ];
    const error = unresolved.flatMap(({ isBroken, message }) => (isBroken ? message : [])).join(" ");
    await (error
      ? noteProblem(deps, "selectors", { error, refusal: "unresolved" })
      : endProblem(deps, "selectors"));
    return {
      ...begun,
      hasIds: unknown.length === 0,
      unresolved: unresolved.slice(0, MAX_NAMED).map(({ message }) => message),
    };
  },
  goesOn: () => false,
});

/** The company's addresses in the policy that Google does not know. The directory's next reading asks about new ones. */
async function unknownPrincipals(deps: Dependencies): Promise<Pick<Unresolved, "isBroken" | "message">[]> {
  const { policy } = deps.config;
  const unconfirmed = await unconfirmedAmong(deps, [...policy.allow, ...entriesOf(policy)]);
  const unasked = unconfirmed.filter(({ revision }) => revision === 0);
  await pMap(unasked, (account) => deps.store.accounts.create(account), { concurrency: 10 });
  return unconfirmed
    .filter(({ status }) => status === "gone")
    .map(({ id }) => ({
      isBroken: true,
      message: `The policy names ${id}, which is no user or group of yours.`,
    }));
}

export function usesSelectors({ policy: { allow, deny, intents } }: Config): boolean {
  return allow.length + deny.length + intents.length > 0;
}

/** What the last look found wrong with the policy's selectors. */
export async function selectorWarnings({ config, self, store }: Dependencies): Promise<string[]> {
  const saved = usesSelectors(config) ? await store.progress.get("selectors", cursor) : undefined;
  return saved?.settings === policyFingerprint(config, self) ? saved.unresolved : [];
}
