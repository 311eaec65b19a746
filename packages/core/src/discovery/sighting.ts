import type { CalendarType, Part } from "../calendars/record.ts";
import type { Config } from "../config/config.ts";
import { intervalsOf } from "./scope.ts";

/** A calendar that discovery found in Google's directory or in a user's calendar list. */
export interface Sighting {
  id: string;
  type: CalendarType;
  name: string | undefined;
  dataOwner: string | undefined;
  userId?: string | undefined;
  /** The user as whom to read the calendar, where that is not the default reader. */
  reader: string | undefined;
}

/** Whether to stop watching a calendar that Google has just refused. Discovery must also have missed it. */
export function isGone(
  { gap, missed, source, type, watched }: Part<"checking" | "discovery" | "identity">,
  config: Config,
  now: number,
): boolean {
  if (!config.discovery || !watched || source !== "discovery" || missed === undefined) return false;
  // Discovery would never find this secondary calendar again, so one refusal is not enough to give it up.
  return (
    type !== "secondary" ||
    (gap?.cause === "unreadable" && now - gap.since > intervalsOf(config).directory / 2)
  );
}
