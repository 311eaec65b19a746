import type { Calendar } from "#core/calendars/record";
import type { Change, Difference } from "#core/history/change";
import type { Listing, Version } from "#core/history/version";
import type { GoogleError } from "#google/errors";
import type { Dependencies, GoogleDependencies } from "../dependencies.ts";
import type { Refusal } from "../readers/refusals.ts";
import type { Loaded } from "./load.ts";

/** The steps of a sync that differ between a group and a calendar. The rest of this folder serves both. */
export interface Kind {
  list(deps: GoogleDependencies, loaded: Loaded): Promise<Listing>;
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
  /** Brings what derives from the latest version up to date. Undefined if another worker interfered. */
  settle(
    deps: Dependencies,
    calendar: Calendar,
    head: Version | undefined,
    correlationId: string,
  ): Promise<Calendar | undefined>;
  /** Decides whether what is watched stays so under new settings. `isListed` says that the config names it. */
  reconsider(deps: Dependencies, calendar: Calendar, isListed: boolean): Calendar;
}
