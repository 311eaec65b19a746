import pMap from "p-map";
import type * as z from "zod";
import { type AuditEntry, readingSchema } from "#core/attribution/audit-entry";
import { isFuture } from "#core/clock";
import { DAY, HOUR } from "#core/time";
import { type AuditLogName, GROUP_LOGS } from "#google/activities";
import type { TickDependencies } from "../dependencies.ts";
import { resumable } from "../job.ts";
import { historyCut } from "../unknowns/cut.ts";
import { readCoverage } from "../unknowns/discovery.ts";
import { endProblem } from "../unknowns/problems.ts";
import { mayBeNew } from "./follow-entries.ts";

/**
 * Audit log entries arrive late and out of order, so each reading overlaps the last: usually by an hour, and
 * at most hourly by three days.
 */
const SHORT_LOOK = HOUR;
const LONG_LOOK = 3 * DAY;
const READINGS_BETWEEN_LONG_LOOKS = 12;

/** Stores the audit log's new entries for known and new calendars, over several ticks if need be. */
export const readAuditLog = resumable<z.infer<typeof readingSchema>>({
  name: "audit",
  part: "attribution",
  cursor: readingSchema,
  isOn: ({ attribution }) => attribution,
  due({ config: { attribution, schedule }, now }, saved) {
    const reading =
      saved && !isFuture(saved.startedAt, now()) ? saved : { count: 0, startedAt: 0, readUpTo: now() };
    if (reading.page || !attribution) return reading;
    // Allow half a tick of slack, so that a tick that comes slightly early still starts the reading.
    if (now() < reading.startedAt + attribution.every - schedule.tick / 2) return undefined;
    const cycle = Math.max(READINGS_BETWEEN_LONG_LOOKS, Math.round(HOUR / attribution.every));
    // After a pause, entries that were late at the last reading may be out of the next long look's reach.
    const look = reading.count % cycle === 0 || now() > reading.readUpTo + DAY ? LONG_LOOK : SHORT_LOOK;
    return { ...reading, startedAt: now(), page: { from: reading.readUpTo - look } };
  },
  async step(deps, reading) {
    const { admin, config, signal } = deps;
    const { from = 0, log = 0, token } = reading.page ?? {};
    const logs: AuditLogName[] = ["calendar", ...(config.people ? GROUP_LOGS : [])];
    const caller = { reader: config.google.admin, signal };
    const { items, next } = await admin.listEntries(logs[log] ?? "calendar", caller, token, from);
    await keepNew(deps, items);
    if (next) return { ...reading, page: { from, log, token: next } };
    if (log + 1 < logs.length) return { ...reading, page: { from, log: log + 1 } };
    await endProblem(deps, "attribution");
    return { count: reading.count + 1, startedAt: reading.startedAt, readUpTo: reading.startedAt };
  },
  goesOn: (_, { page }) => page !== undefined,
  // The page token may expire before the next try, so the next reading covers the same period again.
  afterFailure: (_, reading) => ({ ...reading, page: undefined }),
});

async function keepNew(deps: TickDependencies, entries: AuditEntry[]): Promise<void> {
  const { now, store } = deps;
  const known = new Set((await store.entries.getMany(entries.map(({ id }) => id))).map(({ id }) => id));
  const unknown = entries.filter(({ id }) => !known.has(id));
  // An entry that retention has removed must not come back as news.
  const cut = unknown.length > 0 ? await historyCut(deps) : 0;
  const fresh = unknown.filter(({ at }) => Date.parse(at) >= cut);
  const ours = new Set(
    (await store.calendars.getMany(fresh.map(({ calendarId }) => calendarId))).map(({ id }) => id),
  );
  const covered = fresh.every(({ calendarId }) => ours.has(calendarId)) ? {} : await readCoverage(deps);
  const keep = (entry: AuditEntry) => store.entries.create({ ...entry, matchAt: now(), revision: 0 });
  await pMap(
    fresh.filter(({ calendarId }) => ours.has(calendarId) || mayBeNew(covered, calendarId)),
    keep,
    { concurrency: 10 },
  );
}
