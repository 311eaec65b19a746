import type { Entry } from "#core/attribution/audit-entry";
import type { Gap } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import type { Config } from "#core/config/config";
import type { Change, Difference } from "#core/history/change";
import type { Listing, Version } from "#core/history/version";
import type { GoogleError } from "#google/errors";
import type { Dependencies, GoogleDependencies } from "../dependencies.ts";
import type { Refusal } from "../directory/refusals.ts";
import type { Match } from "./fit-entry.ts";
import type { Loaded } from "./load.ts";

/** What differs between watching a calendar and watching a group. The code around it serves both. */
export interface Kind {
  /** Whether Google pushes its changes. If not, the audit log is the first news of one. */
  hasPushes: boolean;
  /** Whose share of Google's quota a listing uses. */
  quotaOf(calendar: Calendar, config: Config): string | undefined;
  /** With `refusal`, Google has confirmed that it is deleted, and the listing is the empty one that ends its history. */
  list(deps: GoogleDependencies, loaded: Loaded): Promise<Listing & { refusal?: GoogleError }>;
  /** Undefined if the refusal has been dealt with, so that the job must start over. */
  explain(deps: GoogleDependencies, loaded: Loaded, error: GoogleError): Promise<Refusal | undefined>;
  /** Passes a refusal on to what concerns more than this calendar or group. */
  reportRefusal(
    deps: Dependencies,
    calendar: Calendar,
    refusal: Refusal,
    correlationId: string,
  ): Promise<void>;
  /** Reads whatever else judging the listing needs. `sync` brings another group up to date. */
  prepare?(
    deps: GoogleDependencies,
    loaded: Loaded,
    listing: Listing,
    sync: (id: string) => Promise<unknown>,
  ): Promise<void>;
  judge(
    deps: GoogleDependencies,
    calendar: Calendar,
    listing: Listing,
    differences: Difference[],
  ): Promise<Change[]>;
  /** Writes a version's search rows. */
  index(deps: Dependencies, version: Version): Promise<void>;
  /** Does all that follows from a new version, `index` included. It must be safe to repeat. */
  publish(deps: Dependencies, calendar: Calendar, version: Version, correlationId: string): Promise<void>;
  /** Tells people that a gap has begun or ended. Refused groups are told of together instead, by `reportRefusal`. */
  announceGap?(deps: Dependencies, calendar: Calendar, gap: Gap, correlationId: string): Promise<void>;
  /** Brings what derives from the latest version up to date. Undefined if another worker interfered. */
  settle(
    deps: Dependencies,
    calendar: Calendar,
    head: Version | undefined,
    correlationId: string,
  ): Promise<Calendar | undefined>;
  /** Decides whether what is watched stays so under new settings. `isListed` says that the config names it. */
  reconsider(deps: Dependencies, calendar: Calendar, isListed: boolean): Calendar;
  /** Finds the changes that an entry of the audit log describes. */
  match(deps: Dependencies, calendar: Calendar, entry: Entry): Promise<Match[]>;
  /** Keeps on the record whatever the next listing needs of entries that match no change yet. */
  awaitingEntries(calendar: Calendar, entries: Entry[]): Calendar;
}
