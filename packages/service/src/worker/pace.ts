import type { Calendar } from "#core/calendars/record";
import { readerOf } from "#core/config/config";
import { SECOND } from "#core/time";
import type { GoogleDependencies } from "../dependencies.ts";

/** Waits until undo's share of Google's quota has room for these calls. When time is up, the next call fails by itself. */
export async function awaitQuota(
  { config, quota, signal, sleep }: GoogleDependencies,
  calendar: Calendar | undefined,
  calls: number,
): Promise<void> {
  while (calendar && !signal.aborted && !quota.spend(readerOf(calendar, config), calls))
    await sleep(SECOND / 4);
}
