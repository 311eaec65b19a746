import type { Config } from "../config/config.ts";
import type { Gap } from "./gap.ts";

/**
 * Whether Google refuses our credentials or the administrator, which affects more than one user's calendars.
 */
export function isWidespread(
  { credentials, reader }: Pick<Gap, "credentials" | "reader">,
  config: Config,
): boolean {
  return Boolean(credentials || (reader && reader === config.google.admin));
}

/**
 * Returns the id of the outage that a gap belongs to, or undefined if the fault is the calendar's own.
 * Calendars that are unreadable because of the same credentials or reader share one outage, and so one alert.
 */
export function outageIdOf({
  credentials,
  reader,
  reason,
}: Pick<Gap, "credentials" | "reader" | "reason">): string | undefined {
  return credentials ? reason : reader;
}
