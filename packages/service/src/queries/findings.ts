import { inThePast } from "#core/clock";
import type { DatedChange } from "#core/history/change";
import { joinLimits, type Limits, NO_LIMITS } from "#core/unknowns/unknown";
import type { Dependencies } from "../dependencies.ts";
import { mayExpose } from "../groups/judge-members.ts";
import { selectorWarnings } from "../health/selectors.ts";
import { instantAt, type Question } from "./question.ts";
import { type FindingFilter, searchFindings } from "./search.ts";
import { limitsOf } from "./unknowns.ts";

/** A page of findings. The first also has the reasons why they may not be all. */
export async function listFindings(deps: Dependencies, filter: FindingFilter) {
  const { at, calendar, from, selectors } = filter;
  const { items, next } = await searchFindings(deps, filter);
  if (from) return { items, next, ...NO_LIMITS };
  const [limits, unresolved] = await Promise.all([
    limitsOfFindings(deps, { calendar, selectors, isEmpty: items.length === 0 }, at),
    selectorWarnings(deps),
  ]);
  return {
    items,
    next,
    ...joinLimits(
      limits,
      unresolved.map((detail) => ({ kind: "selector", detail })),
    ),
  };
}

/** For whatever is made from the findings of `at`, or of now. */
export function limitsOfFindings(
  deps: Dependencies,
  asked: Pick<Question, "calendar" | "isEmpty" | "selectors">,
  at?: number,
): Promise<Limits> {
  const instant = instantAt(at, deps.now());
  const question: Question = { ...asked, ...instant, needs: ["members", "findings"], rows: "changes" };
  if (at === undefined) return limitsOf(deps, question);
  const concerns = (change: DatedChange): boolean =>
    change.policy !== null || !change.scope.value || mayExpose(change, deps);
  return limitsOf(deps, {
    ...question,
    rows: "timeline",
    selectedAt: inThePast(at, deps.now()),
    edges: { times: [instant.until], rules: "all", members: true, concerns },
  });
}
