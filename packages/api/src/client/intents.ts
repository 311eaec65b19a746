import { worstFirst } from "#core/policy/severity";
import { plural, printable } from "#core/text";
import type { PageView } from "../contract/replies/common.ts";
import type { AgreementView, EffectView, SharingView } from "../contract/replies/intents.ts";
import type { Api } from "./api.ts";
import type { Target } from "./bulk.ts";
import { limitsOfPages } from "./limits.ts";

type Page<Item> = PageView<Item> & { calendarCount: number };
export type Whole<Item> = Omit<Page<Item>, "nextCursor">;

/** Reads every page of a route that goes through the calendars. `onPage` is told how many each has looked at. */
export async function walkAll<Item>(
  read: (paging: { limit: number; cursor: string | undefined }) => Promise<Page<Item>>,
  onPage: (count: number) => void,
): Promise<Whole<Item>> {
  const pages: Page<Item>[] = [];
  do {
    const page = await read({ limit: 500, cursor: pages.at(-1)?.nextCursor });
    pages.push(page);
    onPage(page.calendarCount);
  } while (pages.at(-1)?.nextCursor);
  return {
    items: pages.flatMap(({ items }) => items),
    calendarCount: pages.reduce((sum, { calendarCount }) => sum + calendarCount, 0),
    ...limitsOfPages(pages),
  };
}

export async function checkConfig(
  api: Api,
  config: string,
  onPage: (count: number) => void,
): Promise<Whole<EffectView>> {
  let unmatched: Set<string> | undefined;
  const whole = await walkAll(async (paging) => {
    const page = await api.ask("POST /v1/policy/check", {}, { config, ...paging });
    unmatched = new Set(page.unmatched).intersection(unmatched ?? new Set(page.unmatched));
    return page;
  }, onPage);
  const unexplained = [...(unmatched ?? [])].filter(
    (selector) => !whole.unknowns.some(({ subject }) => subject === selector),
  );
  return {
    ...whole,
    items: worstFirst(whole.items),
    warnings: [
      ...whole.warnings,
      ...unexplained.map((selector) => `${selector} selects no watched calendar.`),
    ],
  };
}

export function describeCheck({ blind, calendarCount, items }: Whole<EffectView>): string {
  const count = (...kinds: string[]): number => items.filter(({ change }) => kinds.includes(change)).length;
  const effects = `open ${plural(count("opened"), "finding")}, change ${count("changed", "accepted")} and close ${count("closed")}`;
  return `On ${plural(calendarCount, "calendar")}, this config would ${effects}.${blind ? " That is no all-clear: aclwatch cannot see everything." : ""}`;
}

/** The calendars for which a plan would have something to say. */
export function differing(items: AgreementView[], intent: string | undefined): AgreementView[] {
  return items.filter(({ differences }) =>
    differences.some(({ intents }) => !intent || intents.includes(intent)),
  );
}

export function conformingTargets(items: AgreementView[], intent: string | undefined): Target[] {
  return differing(items, intent).map(({ calendarId, calendarName }) => ({
    calendarId,
    calendarName,
    kind: "conform",
    body: { intent },
  }));
}

/** Writes one intent for each set of calendars that are shared alike, the largest set first. */
export function intentsInYaml(items: SharingView[], selectors: string[]): { text: string; count: number } {
  const folds = [
    ...Map.groupBy(items, ({ others, require }) => JSON.stringify([require, others])).values(),
  ].sort((a, b) => b.length - a.length);
  const quoted = (text: string): string => JSON.stringify(text);
  const lines = folds.flatMap((alike, index) => {
    const { others = "deny", require = [] } = alike[0] ?? {};
    const ids = alike.map(
      ({ calendarId, calendarName }) =>
        `${quoted(calendarId)}${calendarName ? ` # ${printable(calendarName)}` : ""}`,
    );
    return [
      `- name: sharing-${index + 1}`,
      "  calendars:",
      // If all are alike, the selectors can stand, and then cover new calendars too.
      ...(folds.length === 1 ? selectors.map(quoted) : ids).map((each) => `    - ${each}`),
      ...(require.length > 0 ? ["  require:"] : []),
      ...require.map(({ principal, role }) => `    - { principal: ${quoted(principal)}, role: ${role} }`),
      `  others: ${others}`,
    ];
  });
  return {
    text: ["policy:", "  intents:", ...lines.map((line) => `    ${line}`), ""].join("\n"),
    count: folds.length,
  };
}
