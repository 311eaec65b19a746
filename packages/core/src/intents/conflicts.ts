import { describeScope } from "../identity/principal.ts";
import {
  isId,
  kindOf,
  type Place,
  selectsPlace,
  subjectOf,
  typeTag,
  unitTags,
} from "../selectors/selector.ts";
import { strengthOf } from "./intended.ts";
import type { Denial, Intent } from "./intent.ts";
import { denialsNaming } from "./names.ts";

interface Settings {
  internalDomains: string[];
  policy: { deny: Denial[]; intents: Intent[] };
}

/** The mistakes that no single entry shows, each with its path in the config. */
export function conflictsIn(config: Settings): { path: PropertyKey[]; message: string }[] {
  const { deny, intents } = config.policy;
  const denialsOf = denialsNaming(deny, config);
  const firsts = new Map(intents.toReversed().map((intent) => [intent.name, intent]));
  return intents.flatMap((intent, index) => {
    const path = ["policy", "intents", index];
    const forbidden = intent.require.flatMap(({ principal, role }, place) => {
      const denial = principal
        .flatMap(denialsOf)
        .find(
          (each) => strengthOf(role) > strengthOf(each.above) && overlap(each.calendars, intent.calendars),
        );
      if (!denial) return [];
      const entry = `policy.deny[${deny.indexOf(denial)}], for ${denial.principal.map(describeScope)[0]}`;
      return {
        path: [...path, "require", place],
        message: `the intent "${intent.name}" requires what ${entry}, forbids`,
      };
    });
    return [
      ...(firsts.get(intent.name) === intent ? [] : [{ path: [...path, "name"], message: "is used twice" }]),
      ...forbidden,
    ];
  });
}

/** Whether the config alone shows that some calendar is selected by both. Where only the directory would, the denial wins. */
function overlap(denied: string[] | undefined, intended: string[]): boolean {
  const covers = (wide: string[], narrow: string[]): boolean =>
    wide.includes("*") || narrow.some((selector) => selectsPlace(wide, certainPlace(selector)));
  return !denied || covers(denied, intended) || covers(intended, denied);
}

/** What is sure to select the calendars that this selects. */
function certainPlace(selector: string): Place {
  const kind = kindOf(selector);
  if (kind === "unit") return unitTags(subjectOf(selector));
  if (kind === "owner") return [selector, subjectOf(selector), "type:primary"];
  return isId(selector) ? [selector, typeTag(selector), `owner:${selector}`] : [selector];
}
