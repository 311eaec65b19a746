import * as z from "zod";

const MAX_LENGTH = 1000;

/** One pattern or a list of them. `*` stands for any text, and nothing else is special. */
export const globsSchema = z.preprocess(
  (value) => (typeof value === "string" ? [value] : value),
  z.array(z.string().trim().toLowerCase().min(1).max(MAX_LENGTH, "a pattern has at most 1,000 characters")),
);

/** Patterns for calendars' ids. */
export const calendarGlobsSchema = globsSchema.refine(
  (patterns) => patterns.every((pattern) => /[@*]/.test(pattern)),
  'matches whole ids; for a domain, write "*@example.com"',
);

export function matchesAny(patterns: string[], text: string): boolean {
  return patterns.some((pattern) => matches(pattern, text));
}

/** Takes the earliest place for each piece between two stars. That is never wrong, so nothing is tried twice. */
function matches(pattern: string, text: string): boolean {
  const [first = "", ...pieces] = pattern.split("*");
  const last = pieces.pop();
  if (last === undefined) return text === first;
  let position = first.length;
  for (const piece of pieces) {
    const found = text.indexOf(piece, position);
    if (found === -1) return false;
    position = found + piece.length;
  }
  return text.startsWith(first) && text.endsWith(last) && position <= text.length - last.length;
}
