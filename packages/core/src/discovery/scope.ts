// Which calendars discovery looks for, and how often.
import type { CalendarType } from "../calendars/record.ts";
import type { Config } from "../config/config.ts";
import { matchesAny } from "../glob.ts";
import { DAY, HOUR } from "../time.ts";

/** Some types of calendar, each with the patterns that are excluded from it. */
export type Coverage = Partial<Record<CalendarType, string[]>>;

interface Described {
  id: string;
  type?: CalendarType | undefined;
  name?: string | undefined;
}

export function coverageOf({ discovery }: Config): Coverage {
  const { users, resources, secondary, exclude = [] } = discovery ?? {};
  return {
    ...(users && { user: exclude }),
    ...(resources && { resource: exclude }),
    ...(secondary && { secondary: exclude }),
  };
}

export function covers(coverage: Coverage, { id, type, name }: Described): boolean {
  const exclusions = type && coverage[type];
  return (
    exclusions !== undefined && ![id, name?.toLowerCase() ?? id].some((text) => matchesAny(exclusions, text))
  );
}

export function isWanted(config: Config, calendar: Described): boolean {
  return covers(coverageOf(config), calendar);
}

/**
 * How often to read the directory, and every user's calendar list. The lists cost a call for each user. They
 * can wait a day if the audit log reveals a new calendar as soon as it is shared.
 */
export function intervalsOf({ attribution, discovery }: Config): { directory: number; lists: number } {
  const directory = discovery?.every ?? 6 * HOUR;
  return { directory, lists: attribution && discovery?.every === undefined ? DAY : directory };
}
