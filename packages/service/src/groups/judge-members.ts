// How severe a change of a group's members is, and which calendars it opens.

import pMap from "p-map";
import { membersEvent } from "#core/alerts/build-event";
import type { MembersEvent } from "#core/alerts/event";
import { ANY_MEMBER, addClaims, changesFitting } from "#core/attribution/audit-entry";
import { idsOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { strengthOf } from "#core/calendars/role";
import { type Grant, granteeOf, type Scope, strongestFirst } from "#core/calendars/rule";
import { addressOf, CUSTOMER } from "#core/groups/group-id";
import { EVERYONE } from "#core/groups/outsiders";
import type { AttributedChange, Change, Difference } from "#core/history/change";
import type { Version } from "#core/history/version";
import { isInternal } from "#core/identity/domain";
import { identityOf } from "#core/identity/person";
import type { Circumstances } from "#core/policy/circumstances";
import { selectorsIn } from "#core/policy/fingerprint";
import { holdsEveryone, judgeRisk, outsidersIn, type Verdict, verdictsOn } from "#core/policy/judge-severity";
import { worstFirst } from "#core/policy/severity";
import { appliesOn } from "#core/selectors/selector";
import { raiseAlerts } from "../alerts/raise.ts";
import type { Dependencies } from "../dependencies.ts";
import { spellingsOf } from "../directory/group-names.ts";
import { calendarsNaming, type Naming } from "../directory/judge-again.ts";
import { isOutsideMember, withGroupsAbove } from "../directory/nesting.ts";
import { placeOf } from "../directory/places.ts";
import { granteeCircumstances, intendedBy } from "../findings/circumstances.ts";

/** The watched calendars that the group's members reach, through its own rules or those of a group that it is in. */
export async function reachOf(deps: Dependencies, id: string, since?: string): Promise<Naming[]> {
  return calendarsNaming(deps, await spellingsOf(deps, await withGroupsAbove(deps, addressOf(id))), since);
}

/** Whether the member is an outsider, everyone in the company or perhaps denied, or may have those within it. */
export function mayExpose({ scope }: Pick<Difference, "scope">, deps: Dependencies): boolean {
  const isInsider = ({ value = "" }: Scope): boolean => isInternal(deps.config, value);
  return (
    scope.type === "group" ||
    scope.type === CUSTOMER ||
    isOutsideMember(scope, deps) ||
    deps.config.policy.deny.some(({ principal }) => principal.some(isInsider))
  );
}

/** Someone who joins is as severe as the worst of the rules that then give them access. Nothing else is above `info`. */
export async function judgeMembers(
  deps: Dependencies,
  group: Calendar,
  differences: Difference[],
  known?: Naming[],
): Promise<Change[]> {
  const joins = new Set(differences.filter((each) => each.kind === "granted" && mayExpose(each, deps)));
  const reach = joins.size > 0 ? (known ?? (await reachOf(deps, group.id))) : [];
  const circumstances = await granteeCircumstances(
    deps,
    group.id,
    [...joins, ...reach.flatMap(({ rules }) => rules)].map(({ scope }) => scope),
  );
  const { allow, deny } = deps.config.policy;
  const selectors = selectorsIn({ ...deps.config.policy, intents: [] });
  const placed = await pMap(
    reach,
    async (each) => ({ ...each, ...(await placeOf(deps, each.calendar, selectors)) }),
    { concurrency: 20 },
  );
  // Calendars on which the same allowances and denials apply are judged as one.
  const alike = Map.groupBy(placed, ({ place }) =>
    [...allow, ...deny].map((entry) => appliesOn(entry, place)).join(),
  );
  const judges = await pMap(
    alike.values(),
    async (own) => {
      const place = own[0]?.place ?? [];
      const intended = await intendedBy(
        deps,
        deny.filter((entry) => appliesOn(entry, place)),
        [],
        [],
      );
      return judgeOfJoins(
        deps,
        own.flatMap(({ rules }) => rules),
        { ...circumstances, place, intended },
      );
    },
    { concurrency: 10 },
  );
  return differences.map((difference) => {
    const [worst] = worstFirst(
      joins.has(difference) ? judges.flatMap((judge) => judge(difference.scope)) : [],
    );
    return { ...difference, severity: worst?.severity ?? "info", policy: worst?.policy ?? null };
  });
}

/** Returns a function that gives the verdicts on a new member's access through `rules`. */
function judgeOfJoins(
  deps: Dependencies,
  rules: Grant[],
  circumstances: Circumstances,
): (member: Scope) => Verdict[] {
  const distinct = new Map(rules.map((rule) => [`${granteeOf(rule.scope)} ${rule.role}`, rule]));
  // A rule does not count if an allowance names its group. To find that out, pretend that the group has an outsider.
  const unexcused = [...distinct.values()].filter(({ scope, role }) => {
    const summary = { [role]: [{ outsiderCount: 1, outsiders: [], calendars: [], digest: "" }] };
    const groups = new Map([[scope.value ?? "", { summary }]]);
    return judgeRisk({ scope, role }, { ...circumstances, groups });
  });
  const roles = [...new Set(unexcused.map(({ role }) => role))];
  const onEveryone = [...distinct.values()]
    .flatMap(
      (rule) =>
        judgeRisk(rule, {
          ...circumstances,
          groups: new Map([[rule.scope.value ?? "", { summary: EVERYONE }]]),
        }) ?? [],
    )
    .filter(({ policy }) => policy === "domain-write");
  const everyRole = [...new Set(rules.map(({ role }) => role))];
  return (scope) => [
    ...everyRole.flatMap((role) =>
      verdictsOn({ scope, role }, circumstances).filter(({ policy }) => policy === "denied"),
    ),
    ...roles.flatMap((role) => {
      // One of the company's groups is judged by an outsider within it, whom an allowance for that group does not excuse.
      const value = outsidersIn({ scope, role }, circumstances)?.outsiders[0];
      const isOutside = isOutsideMember(scope, deps, circumstances.colleagues);
      const outsider = isOutside ? scope : value && { type: "user", value };
      return (outsider && judgeRisk({ scope: outsider, role }, circumstances)) || [];
    }),
    ...(scope.type === CUSTOMER || holdsEveryone(scope, circumstances) ? onEveryone : []),
  ];
}

/** Raises the one alert for a version of a group, however many calendars it opens. */
export async function announceMembers(
  deps: Dependencies,
  group: Calendar,
  version: Version,
  correlationId: string,
): Promise<void> {
  // A rule that has been revoked since let the new member in too, and its finding has no other alert.
  const reach = await reachOf(deps, group.id, version.observedAt);
  // They are judged again, because a calendar may have been shared with the group since the listing.
  const judged = await judgeMembers(deps, group, version.changes, reach);
  const entries = Map.groupBy(group.entries ?? [], ({ grantee }) => identityOf(grantee));
  // Of equally severe joins, a person's makes the better headline.
  const ordered = judged.toSorted(
    (a, b) => Number(a.scope.type === "group") - Number(b.scope.type === "group"),
  );
  const changes = ordered.map((change): AttributedChange => {
    const own = [identityOf(change.scope.value ?? ""), ANY_MEMBER]
      .flatMap((grantee) => entries.get(grantee) ?? [])
      .filter((entry) => changesFitting(entry, [{ ...version, ...change }]).length > 0);
    return { ...change, actor: addClaims(undefined, own).actor ?? null };
  });
  const calendars: MembersEvent["data"]["calendars"] = reach
    .map(({ calendar, rules }) => ({
      calendarId: calendar.id,
      calendarName: calendar.type === "user" ? null : (calendar.name ?? null),
      role: rules.map(({ role }) => role).reduce((a, b) => (strengthOf(b) > strengthOf(a) ? b : a)),
    }))
    .sort(strongestFirst);
  const ids = [group.id, ...reach.flatMap(({ calendar }) => idsOf(calendar))];
  await raiseAlerts(
    deps,
    membersEvent(group, { ...version, changes }, calendars),
    version.hash,
    correlationId,
    ids,
  );
}
