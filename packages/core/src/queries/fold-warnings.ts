/** So many warnings of one kind are still easier to read one by one. */
const MAX_UNFOLDED = 3;

/**
 * Returns the lines to show, each with the further warnings that it stands for. Warnings are of one kind if they differ
 * only in ids, addresses, times and numbers.
 */
export function foldWarnings(warnings: string[]): { text: string; more: string[] }[] {
  const kindOf = (warning: string): string =>
    warning
      .split(" ")
      .map((word) => (/[@\d]|:.|^default$/.test(word) ? "" : word))
      .join(" ");
  return [...Map.groupBy(new Set(warnings), kindOf).values()].flatMap((alike) => {
    const [text = "", ...more] = alike;
    return alike.length > MAX_UNFOLDED ? { text, more } : alike.map((each) => ({ text: each, more: [] }));
  });
}
