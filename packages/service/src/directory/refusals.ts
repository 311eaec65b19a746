import type { Gap } from "#core/calendars/gap";
import { isWidespread } from "#core/calendars/outage";
import type { Calendar } from "#core/calendars/record";
import { readerOf } from "#core/config/config";
import type { Version } from "#core/history/version";
import type { Caller } from "#google/call";
import { findCulprit, refusalToRead } from "#google/culprit";
import type { GoogleError } from "#google/errors";
import type { Dependencies, GoogleDependencies } from "../dependencies.ts";
import { callerFor, replaceReader } from "./readers.ts";

/**
 * How many other readers or calendars to try. If Google refuses them all, we assume that it refuses every one.
 */
const MAX_OTHERS_TRIED = 10;
const MAX_CALENDARS_SEARCHED = 2000;

/** Why Google refuses a calendar, and whose fault that is. */
export type Refusal = Pick<Gap, "credentials" | "reader"> & { reason: string; message: string };

/** Finds out, by trial listings, whether a refusal is due to the calendar, its reader or our credentials. */
export async function explainRefusal(
  deps: GoogleDependencies,
  calendar: Calendar,
  { reason, message }: GoogleError,
): Promise<Refusal> {
  const { gap, id } = calendar;
  // If this refusal repeats the last, reuse its explanation: users without Calendar are refused at every try,
  // and must not cost further calls each time. A gap with `credentials: false` was stored without trial
  // listings, so its explanation is not reused.
  if (gap?.message?.startsWith(message) && gap.credentials === undefined && !gap.reader)
    return { reason, message: gap.message };

  const caller = { ...callerFor(deps, calendar), expectsRefusal: false };
  const { reader } = caller;
  const isAdmin = reader !== undefined && reader === deps.config.google.admin;
  const culprit = await findCulprit(deps.google, caller, readersOtherThan(deps, reader));
  if (culprit === "calendar" && !(isAdmin && (await readsNothingElse(deps, id, caller))))
    return { reason, message };
  if (culprit === "credentials" || !reader) {
    const tried = reader ? `as ${reader}, and as everyone else that was tried` : "altogether";
    const advice = `It refuses aclwatch ${tried}. \`aclwatch doctor\` names the fix.`;
    return { reason, message: `${message} ${advice}`, credentials: true };
  }
  // Advise replacing the administrator, unless the refused calendar is their own and was never readable. An
  // administrator who never had Calendar can still serve discovery and attribution.
  if (isAdmin && (reader !== id || calendar.version > 0)) {
    const advice = `Set google.admin, now ${reader}, to an active super administrator who has Calendar.`;
    return { reason, message: `${message} ${advice}`, reader };
  }
  const advice = `Check that ${reader} is an active user of your Workspace.`;
  // For a user's own calendar `reader` is left unset, so that it gets its own alert instead of joining an
  // outage.
  return { reason, message: `${message} ${advice}`, reader: reader === id ? undefined : reader };
}

/**
 * Whether the administrator is also refused every other calendar that we try. That reveals one who has lost the
 * admin role: they can still read their own calendar, but no longer other people's.
 */
async function readsNothingElse(
  deps: GoogleDependencies,
  refusedId: string,
  admin: Caller,
): Promise<boolean> {
  let tried = 0;
  for await (const { id, version } of soundCalendars(deps)) {
    if (version === 0 || id === refusedId || id === admin.reader) continue;
    if (!(await refusalToRead(deps.google, id, { ...admin, expectsRefusal: tried > 0 }))) return false;
    if (++tried === MAX_OTHERS_TRIED) break;
  }
  return tried > 0;
}

/**
 * Yields readers to try besides the refused one: the administrator, then the readers of some other calendars. A
 * yielded undefined stands for the credentials' own account.
 */
export async function* readersOtherThan(
  deps: Dependencies,
  refused: string | undefined,
): AsyncGenerator<string | undefined> {
  const { admin } = deps.config.google;
  if (admin && admin !== refused) yield admin;
  const tried = new Set([refused, admin ?? refused]);
  for await (const calendar of soundCalendars(deps)) {
    const reader = readerOf(calendar, deps.config);
    if (!tried.has(reader)) yield reader;
    if (tried.add(reader).size > MAX_OTHERS_TRIED) return;
  }
}

/**
 * Yields the watched calendars, except those unreadable for a reason other than our credentials or
 * administrator.
 */
export async function* soundCalendars({ config, store }: Dependencies): AsyncGenerator<Calendar> {
  let searched = 0;
  for await (const calendar of store.calendars.list({ pageSize: 10, skip: () => {} })) {
    if (++searched > MAX_CALENDARS_SEARCHED) return;
    const { gap, watched } = calendar;
    if (watched && (gap?.cause !== "unreadable" || isWidespread(gap, config))) yield calendar;
  }
}

/**
 * Handles a refusal: switches the calendar to another reader and returns undefined, or else explains the
 * refusal.
 */
export async function replaceReaderOrExplain(
  deps: GoogleDependencies,
  calendar: Calendar,
  head: Version | undefined,
  error: GoogleError,
): Promise<Refusal | undefined> {
  return (await replaceReader(deps, calendar, head)) ? undefined : explainRefusal(deps, calendar, error);
}
