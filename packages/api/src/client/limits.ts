import type { LimitsView } from "../contract/replies/common.ts";

/** The limits of an answer that was read in several pages, or made of several answers. */
export function limitsOfPages(pages: LimitsView[]): LimitsView {
  const unknowns = new Map(
    pages.flatMap(({ unknowns }) => unknowns).map((each) => [JSON.stringify(each), each]),
  );
  return {
    unknowns: [...unknowns.values()],
    warnings: [...new Set(pages.flatMap(({ warnings }) => warnings))],
    blind: pages.some(({ blind }) => blind),
    scope: pages.find(({ scope }) => scope)?.scope,
  };
}
