import type { Calendar } from "#core/calendars/record";
import { DamageError } from "#core/errors";
import type { Version } from "#core/history/version";
import type { GoogleDependencies } from "../dependencies.ts";

export interface Loaded {
  calendar: Calendar;
  head: Version | undefined;
}

/** Reads a calendar and `head`, its latest version. Call it before listing, so that the listing is the newer. */
export async function load({ store }: GoogleDependencies, id: string): Promise<Loaded | undefined> {
  const [calendar, early] = await Promise.all([store.calendars.get(id), store.versions.head(id)]);
  if (!calendar) return undefined;
  // Another worker may have committed between the two reads.
  const head = (early?.version ?? 0) < calendar.version ? await store.versions.head(id) : early;
  if ((head?.version ?? 0) < calendar.version) {
    throw new DamageError(
      `Version ${calendar.version} is gone from the table. Restore the table from a backup.`,
    );
  }
  return { calendar, head };
}
