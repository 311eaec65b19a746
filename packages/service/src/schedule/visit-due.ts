// The tick's round of the calendars that are due: it renews their channels, and queues their rechecks.
import pMap from "p-map";
import { needsWorker } from "#core/calendars/calendar";
import type { Calendar, Part } from "#core/calendars/record";
import { postponed } from "#core/calendars/transitions/checking";
import { listingExcused } from "#core/calendars/transitions/group";
import type { Schedule } from "#core/config/config";
import { configFor } from "#core/groups/group";
import { GRACE, recheckInterval } from "#core/schedule/rechecks";
import type { WorkerJob } from "#core/sync/job";
import { MAX_BATCH } from "#store/queues/queues";
import type { TickDependencies } from "../dependencies.ts";
import { excuseGroups } from "../groups/excuse.ts";
import { isOverdue } from "../health/watch-parts.ts";
import { kindOf } from "../sync/kinds.ts";
import { tendChannels } from "../sync/renew-channels.ts";
import { suspectGoogle } from "../unknowns/problems.ts";

/** On one machine, only Google is waited for. On AWS, more would risk being throttled by the table. */
const CONCURRENCY = { deployed: 16, onMachine: 64 };

/** Passes over the calendars whose ids are in `visited`, and adds the others to it. Returns one whose listing is overdue, if any. */
export async function visitDue(given: TickDependencies, visited: Set<string>): Promise<Calendar | undefined> {
  const { config, fail, now, store } = given;
  let overdue: Calendar | undefined;
  // The schedule that fits Google's daily quota is fetched once, and only if a calendar is due. If counting the
  // calendars for it fails, they are still listed, on the configured schedule.
  let schedule: Promise<Schedule> | undefined;
  const affordable = async (): Promise<TickDependencies> => {
    schedule ??= given.affordableSchedule().catch((error) => {
      fail(error);
      return config.schedule;
    });
    return { ...given, config: { ...config, schedule: await schedule } };
  };
  // Most calendars need only a recheck. Those are queued together, which costs a tenth as much.
  const batch: Calendar[] = [];
  const sendBatch = async (): Promise<void> => {
    const calendars = batch.splice(0);
    if (calendars.length === 0) return;
    const deps = await affordable();
    // A worker knows only the configured schedule.
    const leaveAfter = deps.config.schedule === config.schedule ? given.lastTickAt : undefined;
    const excused = await excuseGroups(given, calendars);
    await requestRechecks(deps, calendars, leaveAfter, excused).catch((error) => fail(error));
  };
  const visit = async (calendar: Calendar): Promise<void> => {
    const deps = await affordable();
    if (!overdue && isOverdue(given, calendar)) overdue = calendar;
    if (isChannelDue(calendar, now()))
      return renew(deps, calendar).catch((error) => fail(error, calendar.id));
    countLapses(deps, calendar, calendar);
    if (batch.push(calendar) === MAX_BATCH) await sendBatch();
  };
  const due = withinQuota(given, store.calendars.due(now(), fail), visited);
  const concurrency = given.machine ? CONCURRENCY.onMachine : CONCURRENCY.deployed;
  await pMap(due, visit, { concurrency }).catch((error) => fail(error));
  await sendBatch();
  return overdue;
}

function isChannelDue({ channelDueAt }: Part<"channels">, now: number): boolean {
  return channelDueAt !== undefined && channelDueAt <= now;
}

/**
 * Yields the due calendars that the tick's time and Google's per-minute quota allow. A calendar that is skipped
 * stays due, and so is first in line at the next tick.
 */
async function* withinQuota(
  deps: TickDependencies,
  due: AsyncIterable<Calendar>,
  visited: Set<string>,
): AsyncGenerator<Calendar> {
  const { config, now, quota, webhook } = deps;
  for await (const calendar of due) {
    if (deps.timeLeft() <= 0 || quota.used() >= 1) return;
    if (visited.has(calendar.id)) continue;
    const watches = webhook && isChannelDue(calendar, now());
    const reader = kindOf(calendar.id).quotaOf(calendar, config);
    if (!quota.spend(reader, 1 + (watches ? 1 + Number(Boolean(calendar.channel)) : 0))) continue;
    visited.add(calendar.id);
    yield calendar;
  }
}

/** Renews a calendar's channel if need be, then queues its listing. In that order, no change falls between. */
async function renew(shared: TickDependencies, due: Calendar): Promise<void> {
  const deps = { ...shared, log: shared.log.with({ calendarId: due.id }) };
  const { calendar, failure } = await tendChannels(deps, due);
  countLapses(deps, due, calendar);
  if (needsWorker(calendar)) await requestRechecks(deps, [calendar]);
  if (failure?.kind === "transient") {
    await suspectGoogle(deps, failure.message);
    throw failure;
  }
  // A refused reader is the worker's to report. But if the worker can list the calendar and Google still
  // refuses the channel, the fault is in our setup, such as an address that Google will not push to.
  if (failure?.kind === "denied" && due.channelTrouble && !calendar.gap) deps.log.count("Failures");
  if (failure && failure.message !== due.channelTrouble?.message)
    deps.log.warn("No channel could be opened", { error: failure.message });
}

/**
 * A calendar that has fallen due after `leaveAfter` stays due until the worker records its listing, which saves a
 * write. If the worker has not done so by the next tick, that tick queues the calendar again and sets its next recheck.
 * An `excused` group still gets its job, which keeps its summary right, but Google is not called.
 */
async function requestRechecks(
  deps: TickDependencies,
  calendars: Calendar[],
  leaveAfter = Number.POSITIVE_INFINITY,
  excused: Calendar[] = [],
): Promise<void> {
  const { config, correlationId, fail, queues, store } = deps;
  const now = deps.now();
  const isLeft = (calendar: Calendar): boolean =>
    calendar.recheckAt > leaveAfter && !excused.includes(calendar);
  const jobFor = (calendar: Calendar): WorkerJob => {
    const job = { calendarId: calendar.id, correlationId };
    if (excused.includes(calendar)) return { ...job, trigger: "judging" };
    const revision = isLeft(calendar) ? calendar.revision : undefined;
    return { ...job, trigger: "recheck", requestedAt: now, revision };
  };
  await queues.sendRechecks(calendars.map(jobFor));
  const postpone = (calendar: Calendar): Promise<unknown> => {
    const { schedule } = configFor(calendar.id, config);
    const withExcuse = (current: Calendar): Calendar =>
      excused.includes(calendar) ? listingExcused(current, now) : current;
    return store.calendars
      .update(calendar, (current) =>
        // If the worker or the API has set a new `recheckAt` meanwhile, keep it.
        current.recheckAt === calendar.recheckAt ? postponed(withExcuse(current), schedule, now) : current,
      )
      .catch((error) => fail(error, calendar.id));
  };
  await Promise.all(calendars.filter((calendar) => !isLeft(calendar)).map(postpone));
}

/**
 * Counts an expired channel or an overdue recheck, for the alarms. Unreadable calendars are left out: they are
 * reported separately, and would keep these alarms on for good.
 */
function countLapses({ config, log, now }: TickDependencies, before: Calendar, after: Calendar): void {
  if (!after.watched || (after.gap && after.gap.cause !== "unchecked")) return;
  if (before.channel && before.channel.expiresAt <= now()) log.count("ChannelsExpired");
  const deadline =
    after.checkedAt === undefined
      ? (after.listTrouble?.since ?? before.recheckAt)
      : after.checkedAt +
        (after.excusedFor ?? 0) +
        Math.max(recheckInterval(before, configFor(after.id, config).schedule, now()), config.schedule.tick);
  if (now() > deadline + GRACE) log.count("RechecksOverdue");
}
