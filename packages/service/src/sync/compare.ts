import type { Calendar } from "#core/calendars/record";
import { isFuture } from "#core/clock";
import type { Schedule } from "#core/config/config";
import { diffRules, sameRules } from "#core/history/change";
import { type Listing, nextVersion, type Version } from "#core/history/version";
import type { SyncRequest } from "#core/sync/request";
import type { GoogleDependencies } from "../dependencies.ts";
import { withRealAddresses } from "../directory/guests.ts";
import { markOurs } from "../plans/start-action.ts";
import { kindOf } from "./kinds.ts";
import type { Loaded } from "./load.ts";

/**
 * Compares a listing with `head`, the latest stored version. Returns `head` itself if nothing has changed, or
 * else the next version, not yet stored.
 */
export async function compare(
  deps: GoogleDependencies,
  { calendar, head }: Loaded,
  listed: Listing,
  { isPushed }: SyncRequest,
): Promise<Version> {
  const { config } = deps;
  if (head && sameRules(head.rules, listed.rules)) return head;
  const listing = { ...listed, rules: await withRealAddresses(deps, listed.rules, head?.rules) };
  const differences = head ? diffRules(head.rules, listing.rules) : [];
  const judged = await kindOf(calendar.id).judge(deps, calendar, listing, differences);
  const headSeenAt = head && lastSeenAt(calendar, head, config.schedule, listing.startedAt);
  const changes = await markOurs(deps, calendar.id, judged, headSeenAt ?? 0);
  const trigger = isPushed ? "push" : "recheck";
  return nextVersion(head, { calendarId: calendar.id, listing, changes, trigger, headSeenAt });
}

/** When the last listing that saw `head` began. */
function lastSeenAt(calendar: Calendar, head: Version, { recheck }: Schedule, now: number): number {
  const stored = (calendar.version === head.version && calendar.checkedAt) || Date.parse(head.listedAt);
  // A time in the future came from a fast clock. All we know then is that listings are at most a recheck apart.
  return isFuture(stored, now) ? now - recheck - (calendar.excusedFor ?? 0) : stored;
}
