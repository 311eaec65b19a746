// What someone can see, or could at a time.

import { EVERYONE_AT, type Principal } from "#core/identity/principal";
import { ALWAYS, END_OF_TIME } from "#core/queries/spans";
import { isWhole } from "#core/rebuild/rebuild";
import { figure, plural } from "#core/text";
import type { Limits } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";
import type { Period } from "../unknowns/gaps.ts";
import { readRebuild } from "../unknowns/rebuild.ts";
import { accessRows, type Stretch } from "./access-query.ts";
import type { Found, Paging } from "./search.ts";
import { accessOfPrincipal, type PrincipalFilter } from "./stretches.ts";
import { waysIn } from "./ways-in.ts";

const MAX_COUNTED = 1000;

export interface AccessFilter extends PrincipalFilter, Paging {
  at: number | undefined;
}

export type Access = Omit<Stretch, "principal" | "until">;

/** The present includes whatever a fast clock has dated in the future. */
function instant(at = END_OF_TIME): Period {
  return { since: at, until: at };
}

/** One item for each rule that gives the principal access, by calendar. */
export async function searchAccess(
  deps: Dependencies,
  { at, from, ...filter }: AccessFilter,
): Promise<Found<Access> & Limits> {
  const ways = await waysIn(deps, filter.principal, at);
  const page = await accessOfPrincipal(deps, ways, {
    ...filter,
    ...instant(at),
    from: from ? [from, 0] : undefined,
  });
  return { ...page, items: page.items.map(accessIn), next: page.next?.[0] };
}

function accessIn(stretch: Stretch): Access {
  const { calendarId, ruleId, role, via, through, paths, shared, since, calendarName, gap } = stretch;
  return { calendarId, ruleId, role, via, through, paths, shared, since, calendarName, gap };
}

/** If the principal is `domain:<name>`, a note that says what `*@domain` would find at that time. */
export async function widerForm(
  deps: Dependencies,
  [scope]: Principal,
  at: number | undefined,
): Promise<string[]> {
  if (scope?.type !== "domain") return [];
  const lead = `domain:${scope.value} means only the rules for that domain as a whole.`;
  const wider = `*@${scope.value}`;
  if (!isWhole(await readRebuild(deps), "grantees"))
    return [`${lead} For its users and groups too, ask for ${wider}.`];
  const rules = deps.store.changes.timelines([{ ...scope, type: EVERYONE_AT }], { pageSize: MAX_COUNTED });
  const search = { ...instant(at), limit: MAX_COUNTED, from: undefined };
  const rows = accessRows(deps, rules, { reachOf: () => [ALWAYS] }, search);
  const { items, next } = await takePage(rows, MAX_COUNTED, { keep: ({ span }) => span !== undefined });
  const more = figure(items.filter(({ rule }) => rule.scope.type !== "domain").length);
  const count = `${next ? "at least " : ""}${plural(items.length, "rule")}`;
  return [`${lead} ${wider} covers its users and groups too, and finds ${count} (${more} of theirs).`];
}
