export const GAP_LABELS = {
  unreadable: "unreadable",
  stopped: "not watched",
  unchecked: "overdue for a check",
} as const;

/** Why a calendar is no longer watched. */
export function describeUnwatching(reason: string | undefined, by: string | null | undefined): string {
  if (reason === "unconfigured") return "the settings no longer include it";
  if (reason === "renamed") return "its user was renamed";
  return reason === "gone" ? "it has been deleted" : `${by ?? "someone"} unwatched it`;
}
