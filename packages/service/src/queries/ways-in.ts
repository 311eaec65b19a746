// The grantees whose rules give a principal access.
import { granteeOf, type Scope } from "#core/calendars/rule";
import { CUSTOMER } from "#core/groups/group-id";
import { domainOf, isInternal } from "#core/identity/domain";
import { EVERYONE_AT, isPrincipal, type Principal, scopesReaching } from "#core/identity/principal";
import { CLOSED_LABELS } from "#core/people/closed-labels";
import type { Dependencies } from "../dependencies.ts";
import { closedAccounts, withAliases } from "../records/accounts.ts";
import { asGroup, groupsAbove, pathsFrom } from "../records/nesting.ts";

interface Ways {
  scopes: Scope[];
  /** The spellings under which groups may list the principal. */
  members: Scope[];
  /** For a group that the principal is in: the groups from their own up to that one. */
  pathTo(scope: Scope): string[] | undefined;
  /** The same from each of their own groups that leads there. They keep the access until they have left all of those. */
  pathsTo(scope: Scope): string[][] | undefined;
  /** Whether the grantee stands for the public, a whole domain or everyone in the company, and not for them. */
  isShared(scope: Scope): boolean;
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
      pathsTo: () => undefined,
      isShared: (scope) => !isPrincipal(typed, scope),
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
  const ascent = await groupsAbove(deps, asMember, at);
  const [{ paths }, theirs, everyones] = [
    ascent,
    pathsFrom(ascent, members),
    pathsFrom(ascent, [{ type: CUSTOMER }]),
  ];
  const closed = (await closedAccounts(deps, address ? [address] : [], at)).get(address ?? "");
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
    pathsTo: (scope) => (isPrincipal(groups, scope) ? theirs.get(scope.value ?? "") : undefined),
    isShared: (scope) =>
      !isPrincipal(principal, scope) && (scope.type !== "group" || everyones.has(scope.value ?? "")),
    caveatOf: (scope) =>
      isPrincipal(otherDomains, scope)
        ? `${granteeOf(scope)} is listed because a rule for one of a company's domains seems to reach the users of all of them. Google does not document that.`
        : undefined,
    warnings: [
      ...(closed ? [`The account ${address} is ${CLOSED_LABELS[closed]}.`] : []),
      ...ascent.warnings,
    ],
  };
}
