// The one place that may call an empty answer an all-clear.

export const NO_ALL_CLEAR = "None is known, but this is no all-clear: aclwatch has not seen everything.";

/** An answer's limits, as the service has them or as the API gives them. */
export interface Known {
  unknowns: readonly unknown[];
  scope?: string | undefined;
}

export function verdictOf(found: number, { unknowns }: Known): "found" | "clear" | "unknown" {
  if (found > 0) return "found";
  return unknowns.length > 0 ? "unknown" : "clear";
}

/** What to say of an answer without items. `allClear` is such as "No open finding.", and gets the answer's scope. */
export function describeEmpty(allClear: string, known: Known): string {
  if (verdictOf(0, known) === "unknown") return NO_ALL_CLEAR;
  return known.scope ? `${allClear} ${known.scope}` : allClear;
}
