import type { Part } from "#core/calendars/record";
import { isGroup } from "#core/groups/group-id";

/** Whether its versions' search rows are in an earlier layout. Layout 3 changed only the rows of groups and of findings. */
export function lacksRows({ id, layout = 0 }: Part<"identity" | "publishing">): boolean {
  return layout < (isGroup(id) ? 3 : 2);
}
