export const EVENT_TYPES = [
  "rule.granted",
  "rule.changed",
  "rule.revoked",
  "member.added",
  "member.changed",
  "member.removed",
  "audit.reported",
  "finding.opened",
  "finding.changed",
  "finding.accepted",
  "finding.closed",
  "calendar.watched",
  "calendar.shared",
  "calendar.unwatched",
  "calendar.lost",
  "calendar.recovered",
  "group.lost",
  "group.recovered",
  "service.recovered",
  "settings.changed",
  "request.made",
] as const;

/** The changes of rules that a listing saw, or that came before a calendar's first. */
export const CHANGES_OF_RULES = ["rule", "calendar.shared"];

/** The events that change who has access. */
export const CHANGES_OF_ACCESS = [...CHANGES_OF_RULES, "member", "audit"];

const nounOf = (type: string): string => type.split(".")[0] ?? "";
export const NOUNS = [...new Set(EVENT_TYPES.map(nounOf))];

/** `wanted` holds whole types, and nouns that stand for all of their types. */
export function isOfType(type: string, wanted: string[]): boolean {
  return wanted.includes(type) || wanted.includes(nounOf(type));
}

/** Whether any event of this type or noun can be among the `wanted` types. Without those, all are wanted. */
export function asksFor(wanted: string[] | undefined, offered: string): boolean {
  return wanted?.some((type) => isOfType(type, [offered]) || isOfType(offered, [type])) ?? true;
}
