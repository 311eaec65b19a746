// These patterns match the names of roles. They include former labels of Google's sharing settings,
// which old files still use.
const OWNER = /^(owner|make changes (to events )?(and|&) manage sharing)$/i;
const WRITER = /^(writer?|edit(or)?|read.?write|make changes (to events|(and|&) see (all )?event details))$/i;
const BELOW_WRITER =
  /^((read|view)(er|.?only)?|free.?busy.*|writerWithout.*|see (all|only|event) .*|make changes \(.*)$/i;
/** Matches values that occur only in sharing rules, and cannot be a job title or a person's name. */
const ONLY_IN_RULES =
  /^(reader$|free.?busy|writerWithout|see ((all )?event|only free)|make changes|(user|group|domain):)/i;

/** How likely someone is to be able to read a calendar's rules, from least to most. */
export const STANDING = { cannot: 0, unknown: 1, writer: 2, owner: 3 };

/** The `STANDING` that a role gives. It may be in the API's words, the sharing settings' or everyday ones. */
export function standingOf(role: string): number {
  if (OWNER.test(role)) return STANDING.owner;
  if (WRITER.test(role)) return STANDING.writer;
  return BELOW_WRITER.test(role) ? STANDING.cannot : STANDING.unknown;
}

/**
 * Whether `values` hold the id of a rule for someone other than `reader`. The role in such a rule says
 * nothing about the reader's own access.
 */
export function isOthersRule(values: string[], reader: string | undefined): boolean {
  const ruleId = values.find((value) => /^(user|group|domain):|^default$/i.test(value));
  return ruleId !== undefined && ruleId.toLowerCase() !== `user:${reader}`;
}

/** Whether a column holds roles or rule ids. One "Editor" or "Owner" among job titles is not enough. */
export function describesAccess(values: string[]): boolean {
  const roles = values.filter((value) => standingOf(value) !== STANDING.unknown);
  return values.some((value) => ONLY_IN_RULES.test(value)) || roles.length * 2 >= Math.max(values.length, 1);
}
