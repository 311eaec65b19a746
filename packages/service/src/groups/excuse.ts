// The audit log has a group listed when its members change. While that works, most scheduled listings can be left out.
import { readingSchema } from "#core/attribution/audit-entry";
import type { Calendar } from "#core/calendars/record";
import { isFuture } from "#core/clock";
import { configFor } from "#core/groups/group";
import { isGroup } from "#core/groups/group-id";
import { isRoutine } from "#core/schedule/rechecks";
import { HOUR, MINUTE } from "#core/time";
import type { TickDependencies } from "../dependencies.ts";
import { takePage } from "../page.ts";

/** If reading or matching the log is further behind than this, it stands in for no listing. */
const MAX_LAG = 10 * MINUTE;
/** Some changes of members are never logged, so a long `schedule.recheck` must not hide them for longer than this. */
const LONGEST = 6 * HOUR;

/** Picks the groups that may go without the listing that is due. The next one is decided anew. */
export async function excuseGroups(deps: TickDependencies, due: Calendar[]): Promise<Calendar[]> {
  const { config, fail, now } = deps;
  if (!config.attribution || !config.people || config.people.every) return [];
  const groups = due.filter((calendar) => {
    const { checkedAt = 0, id, recheckAt } = calendar;
    const { schedule } = configFor(id, config);
    const isNextInTime =
      recheckAt + schedule.recheck <= checkedAt + Math.min(config.schedule.recheck, LONGEST);
    return isGroup(id) && isNextInTime && isRoutine(calendar, schedule, now());
  });
  return groups.length > 0 && (await isLogCurrent(deps).catch((error) => fail(error))) ? groups : [];
}

/** Each reading begins before the end of the last whole one, so there is no gap up to `readUpTo`. */
async function isLogCurrent({ now, store }: TickDependencies): Promise<boolean> {
  const { count, readUpTo = 0 } = (await store.progress.get("audit", readingSchema)) ?? {};
  if (!count || readUpTo < now() - MAX_LAG || isFuture(readUpTo, now())) return false;
  return (await takePage(store.entries.due(now() - MAX_LAG), 1)).items.length === 0;
}
