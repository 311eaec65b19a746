import { isGroup } from "#core/groups/group-id";
import type { Verdict } from "#core/history/chain";
import { plural } from "#core/text";

export interface Checked extends Verdict {
  /** The calendars and groups. */
  ids: string[];
  judgements: number;
  /** Retention's cut, or zero. `breaches` still has what that explains. */
  cut: number;
}

/** Such as "8 versions of 3 calendars and 1 group". */
export function describeChecked(versions: number, ids: string[]): string {
  const groups = ids.filter(isGroup).length;
  const calendars = plural(ids.length - groups, "calendar");
  return `${plural(versions, "version")} of ${calendars}${groups > 0 ? ` and ${plural(groups, "group")}` : ""}`;
}
