import pMap from "p-map";
import { dueAt } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { channelDistrusted } from "#core/calendars/transitions/channels";
import { makeDue, settingsChanged } from "#core/calendars/transitions/checking";
import { configured, newCalendar } from "#core/calendars/transitions/identity";
import { fingerprint } from "#core/digest";
import { policyFingerprint } from "#core/policy/fingerprint";
import { requeueAlerts } from "../alerts/raise.ts";
import { calendarsAndGroups } from "../calendars.ts";
import type { TickDependencies } from "../dependencies.ts";
import { resumable } from "../job.ts";
import { takePage } from "../page.ts";
import { requeueActions } from "../plans/start-action.ts";
import { kindOf } from "../sync/kinds.ts";
import { hurryEntries } from "../sync/match-entries.ts";
import { forgetCoverage } from "../unknowns/discovery.ts";
import { newSweep, type Sweep, sweepSchema, sweptMark } from "../unknowns/sweep.ts";

const STEP = 200;
const CONCURRENCY = 10;

/**
 * Applies new settings to every calendar, over as many ticks as it takes. Calendars in the config are watched,
 * those removed from it are stopped, and all become due, so that outdated channels are replaced.
 */
export const sweep = resumable({
  name: "sweep",
  cursor: sweepSchema,
  due({ config, epoch, installation, self, webhook }, saved) {
    const settings = fingerprint(config, webhook, epoch, installation, policyFingerprint(config, self));
    if (saved?.settings !== settings) return newSweep(settings, saved);
    return saved.done ? undefined : saved;
  },
  async step(deps, before) {
    const step = before.configured < deps.config.calendars.length ? watchConfigured : revisitStored;
    const after = await step(deps, before);
    if (after.done) await requeuePending(deps);
    if (after.done && !deps.config.discovery) await forgetCoverage(deps);
    return after;
  },
  goesOn: (_, { done }) => !done,
});

async function watchConfigured({ config, now, store }: TickDependencies, progress: Sweep): Promise<Sweep> {
  const entries = config.calendars.slice(progress.configured, progress.configured + STEP);
  const watch = ({ id, as }: (typeof entries)[number]): Promise<Calendar> =>
    store.calendars.update(newCalendar(id), (current) => configured(current, as, now()));
  await pMap(entries, watch, { concurrency: CONCURRENCY });
  return { ...progress, configured: progress.configured + entries.length };
}

async function revisitStored(deps: TickDependencies, progress: Sweep): Promise<Sweep> {
  const { config, fail, now, store } = deps;
  const policy = policyFingerprint(config, deps.self);
  const inConfig = new Set(config.calendars.map(({ id }) => id));
  const { items, next } = await takePage(calendarsAndGroups(deps, progress.from, fail), STEP);
  const reconsider = (calendar: Calendar): Calendar => {
    if (!calendar.watched) return dueAt(calendar) === undefined ? calendar : makeDue(calendar, now());
    return kindOf(calendar.id).reconsider(deps, calendar, inConfig.has(calendar.id));
  };
  const revisit = (calendar: Calendar): Promise<Calendar> =>
    store.calendars.update(calendar, (current) => {
      const marked = settingsChanged(current, policy, now());
      return reconsider(progress.reopens ? channelDistrusted(marked, now()) : marked);
    });
  await pMap(items, revisit, { concurrency: CONCURRENCY });
  return { ...progress, swept: next ? progress.swept : sweptMark(deps), from: next?.id, done: !next };
}

/**
 * Queues pending alerts and actions again, as their jobs may have been lost or given up, and makes
 * waiting audit log entries due. Alerts older than the newest thousand wait for their own `requeueAt`.
 */
async function requeuePending(deps: TickDependencies): Promise<void> {
  const { items } = await takePage(deps.store.alerts.list({ skip: deps.fail }), 1000);
  await requeueAlerts(deps, items);
  await requeueActions(deps, deps.fail, Number.MAX_SAFE_INTEGER);
  await hurryEntries(deps);
}
