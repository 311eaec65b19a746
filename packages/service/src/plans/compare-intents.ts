// How one calendar stands to the intents: where it differs from them, and which intent would describe it as it is.

import { granteeOf, isKnown, type Rule } from "#core/calendars/rule";
import { granteeSchema } from "#core/identity/principal";
import { type Breach, breachesOf, isBeyondIntents, withAbsent } from "#core/intents/breaches";
import type { Dependencies } from "../dependencies.ts";
import { acceptedRules } from "../findings/acceptances.ts";
import type { Visit } from "./walk-calendars.ts";

interface Named {
  calendarId: string;
  calendarName: string | null;
}

export interface Agreement extends Named {
  intents: { name: string; agrees: boolean }[];
  differences: (Omit<Rule, "id"> &
    Omit<Breach, "details"> &
    Breach["details"] & { ruleId: string; accepted: boolean })[];
}

/** Nothing if no intent applies and nobody is denied. A difference counts even if its rule's finding is for a graver policy. */
export async function agreementOf(
  deps: Dependencies,
  { calendar, circumstances, head }: Visit,
): Promise<Agreement[]> {
  const breaches = withAbsent(head.rules, circumstances).flatMap(({ id: ruleId, role, scope }) =>
    breachesOf({ role, scope }, circumstances).map(({ details, ...breach }) => ({
      ruleId,
      scope,
      role,
      ...breach,
      ...details,
    })),
  );
  const broken = new Set(breaches.flatMap(({ intents }) => intents));
  const intents =
    circumstances.intended?.intents.map(({ name }) => ({ name, agrees: !broken.has(name) })) ?? [];
  if (intents.length + breaches.length === 0) return [];
  const accepted = await acceptedRules(deps, calendar);
  const differences = breaches.map((each) => ({ ...each, accepted: accepted.has(each.ruleId) }));
  return [{ calendarId: calendar.id, calendarName: calendar.name ?? null, intents, differences }];
}

export interface Sharing extends Named {
  require: { principal: string; role: string }[];
  others: "allow" | "deny";
}

/** Leaves out denied rules, as no intent may require one. */
export function sharingOf({ calendar, circumstances, head }: Visit): Sharing[] {
  // An owner who is only presumed is named, so that a second owner cannot put them in doubt.
  const known = { ...circumstances, soleInternalOwner: undefined };
  const rules = head.rules.filter(
    (rule) =>
      !isBeyondIntents(rule.scope, known) &&
      breachesOf(rule, known).every(({ policy }) => policy !== "denied"),
  );
  const sayable = rules.filter(
    (rule) => isKnown(rule) && granteeSchema.safeParse(granteeOf(rule.scope)).success,
  );
  return [
    {
      calendarId: calendar.id,
      calendarName: calendar.name ?? null,
      require: sayable.map(({ role, scope }) => ({
        principal: scope.value ? granteeOf(scope) : "public",
        role,
      })),
      others: sayable.length === rules.length ? "deny" : "allow",
    },
  ];
}
