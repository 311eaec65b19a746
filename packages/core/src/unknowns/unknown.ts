// What aclwatch has not seen, as data. `describe.ts` puts it into words.

/** The worst comes first. */
export const UNKNOWN_KINDS = [
  "nothing_watched",
  "outage",
  "archive_loading",
  "not_discovered",
  "before_baseline",
  "unreadable",
  "overdue",
  "not_listed",
  "members_not_known",
  "not_judged",
  "settings_not_applied",
  "selector",
  "rebuilding",
  "damaged",
  "not_watched",
  "no_longer_kept",
  "before_findings",
  "actors_not_known",
  "actor_in_doubt",
  "unobserved",
  "time_in_doubt",
  "fast_clock",
  "more",
] as const;
export type UnknownKind = (typeof UNKNOWN_KINDS)[number];

export interface Unknown {
  kind: UnknownKind;
  /** A calendar's or group's id, a selector, or a part of aclwatch. Without one, it is about all calendars. */
  subject?: string | undefined;
  /** In epoch milliseconds. Without `since` it has no known start, and without `until` it has not ended. */
  since?: number | undefined;
  until?: number | undefined;
  /** What its sentence needs besides, such as Google's reason. */
  detail?: string | undefined;
}

/** What goes with every answer's items. */
export interface Limits {
  /** What could change the answer. */
  unknowns: Unknown[];
  /** What helps to read the answer, and does not put it in doubt. */
  notes?: string[] | undefined;
  /** What an empty answer covers, such as "This covers the 3 watched calendars.". */
  scope?: string | undefined;
}

/** For a list of aclwatch's own records, and for a later page whose first page had the unknowns. */
export const NO_LIMITS: Limits = { unknowns: [] };

/** Joins the limits of an answer's parts. Each unknown is there once, the worst first. */
export function joinLimits(...parts: (Limits | Unknown[])[]): Limits {
  const all = parts.map((part): Limits => (Array.isArray(part) ? { unknowns: part } : part));
  const keyOf = ({ detail, kind, since, subject, until }: Unknown): string =>
    [kind, subject, since, until, detail].join();
  const distinct = new Map(all.flatMap(({ unknowns }) => unknowns).map((each) => [keyOf(each), each]));
  return {
    unknowns: [...distinct.values()].sort(
      (a, b) => UNKNOWN_KINDS.indexOf(a.kind) - UNKNOWN_KINDS.indexOf(b.kind),
    ),
    notes: [...new Set(all.flatMap(({ notes = [] }) => notes))],
    scope: all.findLast(({ scope }) => scope)?.scope,
  };
}
