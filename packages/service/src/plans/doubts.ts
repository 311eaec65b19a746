// Nobody watches an automatic revert, so it happens only if nothing that aclwatch does not know could excuse the rule.
import type { Calendar } from "#core/calendars/record";
import type { Grant } from "#core/calendars/rule";
import { groupId } from "#core/groups/group-id";
import type { Version } from "#core/history/version";
import { isPrimaryCalendar, isResource } from "#core/identity/address";
import { domainOf, isGuest, isInternal } from "#core/identity/domain";
import { entriesOf, saysAnything } from "#core/intents/intent";
import { type Circumstances, groupOf } from "#core/policy/circumstances";
import { selectorsIn } from "#core/policy/fingerprint";
import { judgeRisk, verdictsOn } from "#core/policy/judge-severity";
import { isLive, kindOf, ownerOf, subjectOf, subjectsOf } from "#core/selectors/selector";
import type { GoogleDependencies } from "../dependencies.ts";
import { directoryDomains, unconfirmedAmong } from "../directory/accounts.ts";
import { groupsWithin } from "../directory/nesting.ts";
import { matchingNothing, unresolvedAmong } from "../directory/places.ts";
import { lookUp } from "../directory/renames.ts";
import { circumstancesOf } from "../findings/circumstances.ts";
import { lostUntil, mayBeLost } from "../unknowns/lost-time.ts";

const LOST_TIME =
  "This may be from before aclwatch was restored, upgraded or started after a long stop, so aclwatch may have granted it itself. If not, remove it with: aclwatch revoke";

/** A rule that a version brought, and what it is judged by at present. */
interface Case {
  calendar: Calendar;
  version: Version;
  rule: Grant;
  circumstances: Circumstances;
}

/**
 * Says why the rule must not be reverted after all, or gives undefined if it surely breaks a policy that is set to
 * `revert`. `listGroup` brings a group up to date, as someone may have joined or left it just before the change.
 */
export async function doubtAboutRevert(
  deps: GoogleDependencies,
  { calendar, rule, version }: Omit<Case, "circumstances">,
  listGroup: (id: string) => Promise<void>,
): Promise<string | undefined> {
  if (mayBeLost(version, await lostUntil(deps))) return LOST_TIME;
  const judge = async (): Promise<Case> => {
    const circumstances = await circumstancesOf(deps, calendar, version.rules);
    return { calendar, version, rule, circumstances };
  };
  const before = await judge();
  const selectors = policiesToRevert(before).flatMap((policy) => selectorsBearingOn(before, policy));
  for (const address of new Set(subjectsOf(selectors, "members")))
    for await (const { path } of groupsWithin(deps, address)) await listGroup(groupId(path[0]));

  const present = selectors.length > 0 ? await judge() : before;
  let doubt: string | undefined = "The policy permits it now.";
  for (const policy of policiesToRevert(present)) {
    doubt = await doubtAboutPolicy(deps, present, policy);
    if (!doubt) break;
  }
  return doubt;
}

function policiesToRevert({ circumstances, rule }: Case): string[] {
  const { rules } = circumstances.config.policy;
  return verdictsOn(rule, circumstances).flatMap(({ policy }) =>
    rules[policy]?.action === "revert" ? policy : [],
  );
}

/** The selectors under which the rule would not break this policy, if they selected other calendars than we think. */
function selectorsBearingOn({ circumstances, rule }: Case, policy: string): string[] {
  const { config, place = [] } = circumstances;
  const { allow, deny, intents } = config.policy;
  if (policy === "denied") return selectorsIn({ deny }).filter((selector) => place.includes(selector));
  if (policy === "unintended") return selectorsIn({ intents: intents.filter(saysAnything) });
  return selectorsIn({ allow }).filter(
    (selector) => !judgeRisk(rule, { ...circumstances, place: [...place, selector] }),
  );
}

async function doubtAboutPolicy(
  deps: GoogleDependencies,
  own: Case,
  policy: string,
): Promise<string | undefined> {
  const selector = await firstUnreliable(deps, own.calendar, selectorsBearingOn(own, policy));
  if (selector) return `The policy may permit it: aclwatch cannot tell which calendars ${selector} selects.`;
  const { allow } = deps.config.policy;
  const intents = policy === "unintended" ? (own.circumstances.intended?.intents ?? []) : [];
  const isOutside = policy.startsWith("external-");
  const isForGroup = own.rule.scope.type === "group" || groupOf(own.rule.scope, own.circumstances);
  const [unknown] = await unconfirmedAmong(deps, isOutside && isForGroup ? allow : entriesOf({ intents }));
  if (unknown)
    return `The policy may be meant to permit it: it names ${unknown.id}, whom the directory does not know.`;
  return isOutside ? mayBeColleague(deps, own) : undefined;
}

/** A selector that does not work, or that goes by an owner who is unknown, or by news that is out of date. */
async function firstUnreliable(
  deps: GoogleDependencies,
  calendar: Calendar,
  selectors: string[],
): Promise<string | undefined> {
  const [broken] = [
    ...(await matchingNothing(deps, selectors)),
    ...(await unresolvedAmong(deps, selectors)).map(({ selector }) => selector),
  ];
  if (broken || isResource(calendar.id)) return broken;
  const owner = ownerOf(calendar);
  for (const selector of selectors.filter(isLive)) {
    if (!owner) return selector;
    if (kindOf(selector) === "members" && (await hasFailedListing(deps, subjectOf(selector))))
      return selector;
  }
  const byUnit = selectors.find((selector) => kindOf(selector) === "unit");
  return byUnit && owner && (await mayHaveMoved(deps, owner)) ? byUnit : undefined;
}

async function hasFailedListing(deps: GoogleDependencies, address: string): Promise<boolean> {
  for await (const { path } of groupsWithin(deps, address)) {
    const { gap, listTrouble, unfinished } = (await deps.store.calendars.get(groupId(path[0]))) ?? {};
    if (gap?.reason !== "notFound" && (gap || listTrouble || unfinished)) return true;
  }
  return false;
}

async function mayHaveMoved(deps: GoogleDependencies, owner: string): Promise<boolean> {
  const [user, account] = await Promise.all([lookUp(deps, owner), deps.store.accounts.get(owner)]);
  return !user || user.unit !== account?.unit;
}

/** Looks for signs that `internalDomains` lacks one of the company's domains, which makes colleagues look like outsiders. */
async function mayBeColleague(
  deps: GoogleDependencies,
  { calendar, rule, version }: Case,
): Promise<string | undefined> {
  const { changes, rules } = version;
  const grantee = rule.scope.value ?? "";
  const { config, self, store } = deps;
  if (isInternal(config, grantee) || isGuest(grantee)) return undefined;
  const changed = new Set(changes.map(({ ruleId }) => ruleId));
  const owners = rules
    .filter(({ id: ruleId, role }) => role === "owner" && !changed.has(ruleId))
    .flatMap(({ scope: { value } }) => (value && value !== self && isPrimaryCalendar(value) ? value : []));
  if (!isResource(calendar.id) && owners.length > 0 && !owners.some((owner) => isInternal(config, owner)))
    return `The calendar belongs to ${owners[0]}, who is outside your internal domains, so this may be their colleague.`;
  const domains = await directoryDomains(deps);
  if (config.people && !domains) return "The directory has not been read yet, so this may be a colleague.";
  const isOurs = domains?.has(domainOf(grantee)) || (await store.calendars.get(grantee))?.type === "user";
  return isOurs
    ? `Your directory has users at ${domainOf(grantee)}, which is not among your internal domains, so this may be a colleague.`
    : undefined;
}
