import pMap from "p-map";
import type { Calendar } from "#core/calendars/record";
import { discovered } from "#core/calendars/transitions/discovery";
import { newCalendar } from "#core/calendars/transitions/identity";
import type { Config } from "#core/config/config";
import type { Run } from "#core/discovery/run";
import { covers, isWanted } from "#core/discovery/scope";
import type { Sighting } from "#core/discovery/sighting";
import { calendarIdSchema } from "#core/identity/address";
import type { User } from "#core/people/account";
import type { TickDependencies } from "../dependencies.ts";

export function primaryOf({ id, email, name, active }: User, config: Config): Sighting {
  // A suspended user's calendar is still shared, but only the administrator can read it.
  return {
    id: email,
    type: "user",
    name,
    dataOwner: email,
    userId: id,
    reader: active ? undefined : config.google.admin,
  };
}

/** Starts watching the calendars that discovery wants, and records that the run saw them. */
export async function saveSightings(
  deps: TickDependencies,
  { startedAt, covered = {} }: Pick<Run, "startedAt" | "covered">,
  all: Sighting[],
): Promise<void> {
  const { config, log, now, store } = deps;
  const ids = all.map(({ id }) => id).filter((id) => calendarIdSchema.safeParse(id).success);
  const known = new Map((await store.calendars.getMany(ids)).map((calendar) => [calendar.id, calendar]));
  const wanted = all.flatMap((sighting) => {
    const { id } = sighting;
    const { name, watched } = known.get(id) ?? {};
    // A watched calendar that is renamed to an excluded name keeps its old name here. Otherwise its owner could
    // end the watch just by renaming it.
    const kept = [sighting, ...(watched ? [{ ...sighting, name }] : [])].find((each) =>
      isWanted(config, each),
    );
    if (kept && !ids.includes(id))
      log.warn("Found a calendar whose id cannot be watched", { calendarId: id });
    return kept && ids.includes(id) ? kept : [];
  });
  const save = ([id, seen]: [string, Sighting[]]): Promise<Calendar> =>
    store.calendars.update(known.get(id) ?? newCalendar(id), (current) =>
      seen.reduce(
        (calendar, sighting) => discovered(calendar, sighting, startedAt, now(), covers(covered, sighting)),
        current,
      ),
    );
  await pMap(
    Map.groupBy(wanted, ({ id }) => id),
    save,
    { concurrency: 16 },
  );
}
