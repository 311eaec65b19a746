// The grantees whose rules give a principal access.
import { granteeOf, type Scope } from "#core/calendars/rule";
import { CUSTOMER } from "#core/groups/group-id";
import { domainOf, isInternal } from "#core/identity/domain";
import { EVERYONE_AT, isPrincipal, type Principal, scopesReaching } from "#core/identity/principal";
import type { Dependencies } from "../dependencies.ts";
import { withAliases } from "../records/accounts.ts";
import { asGroup, groupsAbove } from "../records/nesting.ts";

interface Ways {
  scopes: Scope[];
  /** The spellings under which groups may list the principal. */
  members: Scope[];
  /** For a group that the principal is in: the groups from their own up to that one. */
  pathTo(scope: Scope): string[] | undefined;
  /** Why a rule for this grantee may not really give them access. */
  caveatOf(scope: Scope): string | undefined;
  warnings: string[];
}

export async function waysIn(deps: Dependencies, typed: Principal, at: number | undefined): Promise<Ways> {
  const { config } = deps;
  if (!config.people) {
    const warnings = ["Groups are not expanded: access through membership of a group is not listed."];
    return {
      scopes: scopesReaching(typed),
      members: [],
      pathTo: () => undefined,
      caveatOf: () => undefined,
      warnings,
    };
  }
  const principal = await withAliases(deps, typed, at);
  const own = scopesReaching(principal);
  const address = principal.find(({ type }) => type === "user")?.value;
  const isUser = address !== undefined && isInternal(config, address);
  const members = principal.filter(({ type }) => type === "user" || type === "group" || type === EVERYONE_AT);
  const asMember = isUser ? [...members, { type: CUSTOMER }] : members;
  const { paths, warnings } = await groupsAbove(deps, asMember, at);
  const groups = [...paths.keys()].map(asGroup).filter((group) => !isPrincipal(principal, group));

  const domains = isUser
    ? [...config.internalDomains, ...members.map(({ value = "" }) => domainOf(value))]
    : [];
  const otherDomains = [...new Set(domains)]
    .map((value) => ({ type: "domain", value }))
    .filter((scope) => !scope.value.startsWith("*") && !isPrincipal(own, scope));
  return {
    scopes: [...own, ...groups, ...otherDomains],
    members: asMember,
    pathTo: (scope) => (isPrincipal(groups, scope) ? paths.get(scope.value ?? "") : undefined),
    caveatOf: (scope) =>
      isPrincipal(otherDomains, scope)
        ? `${granteeOf(scope)} is listed because a rule for one of a company's domains seems to reach the users of all of them. Google does not document that.`
        : undefined,
    warnings,
  };
}
