import { closest, distance } from "fastest-levenshtein";

/** The end of a message about a mistyped word: it names the valid word that is nearest, if one is near. */
export function didYouMean(typed: string, valid: readonly string[]): string {
  const word = typed.slice(0, 100).toLowerCase();
  const lowered = valid.map((each) => each.toLowerCase());
  const nearest = lowered.find((each) => word.length > 2 && each.startsWith(word)) ?? closest(word, lowered);
  const isNear =
    nearest && (nearest.startsWith(word) || distance(word, nearest) <= Math.max(2, word.length / 2));
  return isNear ? `; did you mean "${valid[lowered.indexOf(nearest)]}"?` : "";
}
