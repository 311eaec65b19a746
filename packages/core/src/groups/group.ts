import { normalizeRules, type Rule, type Scope } from "../calendars/rule.ts";
import { type Config, peopleEvery } from "../config/config.ts";
import { isInternal } from "../identity/domain.ts";
import { hasSpellings, identityOf } from "../identity/person.ts";
import { type Account, groupHolding } from "../people/account.ts";
import { liveSelectors } from "../policy/fingerprint.ts";
import { subjectsOf } from "../selectors/selector.ts";
import { isGroup } from "./group-id.ts";

/** The addresses of the company's own groups among the grantees. Google does not show another company's members. */
export function groupsAmong(scopes: Scope[], config: Config): string[] {
  const addresses = scopes.flatMap(({ type, value }) =>
    type === "group" && value && isInternal(config, value) ? value : [],
  );
  return config.people ? [...new Set(addresses)] : [];
}

/**
 * The main address of the company's group that a rule stands for, if any. The rule may spell an alias, and Google also
 * takes a group's address in a rule of the type `user`.
 */
export function groupBehind(
  { type, value = "" }: Scope,
  accounts: Map<string, Account> | undefined,
  config: Config,
  at?: number,
): string | undefined {
  if (!config.people || (type !== "user" && type !== "group") || !isInternal(config, value)) return undefined;
  const main = groupHolding(accounts?.get(value), at);
  if (!main) return type === "group" ? value : undefined;
  return isInternal(config, main) ? main : value;
}

/** A group has no pushes, so it is due every `people.every`. */
export function configFor(id: string, config: Config): Config {
  if (!isGroup(id) || !config.people) return config;
  return {
    ...config,
    schedule: { ...config.schedule, poll: peopleEvery(config), recheck: peopleEvery(config) },
  };
}

/** Google may list a Gmail member with or without dots, or both ways. They stay one member, under their first spelling. */
export function spelledAsBefore(members: Rule[], before: Rule[] = []): Rule[] {
  const isGmail = ({ scope }: Rule): boolean => hasSpellings(scope.value ?? "");
  const keyOf = ({ scope }: Rule): string => identityOf(scope.value ?? "");
  const known = new Set(before.filter(isGmail).map(({ id }) => id));
  const first = new Map(
    [...before, ...members]
      .filter(isGmail)
      .toReversed()
      .map((rule) => [keyOf(rule), rule]),
  );
  return normalizeRules(
    members.map((rule) =>
      isGmail(rule) && !known.has(rule.id) ? { ...rule, ...first.get(keyOf(rule)), role: rule.role } : rule,
    ),
  );
}

/**
 * The groups that the policy needs followed, though no rule may name them: those that it selects by or requires.
 * `isGroup` decides for a required address that does not say which it is.
 */
export function groupsInPolicy(config: Config, isGroup = (_address: string): boolean => true): string[] {
  const selected = subjectsOf(liveSelectors(config), "members").map((value) => ({ type: "group", value }));
  const required = config.policy.intents.flatMap(({ require }) =>
    require.flatMap(({ principal }) =>
      principal.filter(({ value = "" }) => principal.length === 1 || isGroup(value)),
    ),
  );
  return groupsAmong([...selected, ...required], config);
}
