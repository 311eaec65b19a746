import type { Rule } from "#core/calendars/rule";
import { isGuest } from "#core/identity/domain";
import type { GoogleDependencies } from "../dependencies.ts";
import { lookUp, readsDirectory } from "./renames.ts";

/** The rest are left for a later version, so that one listing does not use up the worker's time. */
const MAX_LOOKED_UP = 20;

/** A guest's address says little about who they are, so a new version notes their real one. `known` are the last version's rules. */
export async function withRealAddresses(
  deps: GoogleDependencies,
  rules: Rule[],
  known: Rule[] = [],
): Promise<Rule[]> {
  const real = new Map(known.map(({ scope }) => [scope.value, scope.guest]));
  const guests = rules.flatMap(({ scope: { value = "" } }) =>
    isGuest(value) && !real.get(value) ? value : [],
  );
  for (const address of readsDirectory(deps.config) ? guests.slice(0, MAX_LOOKED_UP) : [])
    real.set(address, (await lookUp(deps, address))?.guest);
  return rules.map((rule) => {
    const guest = real.get(rule.scope.value);
    return guest ? { ...rule, scope: { ...rule.scope, guest } } : rule;
  });
}
