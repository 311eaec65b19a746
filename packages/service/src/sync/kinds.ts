import { isGroup } from "#core/groups/group-id";
import { calendarKind } from "./calendar-kind.ts";
import { groupKind } from "./group-kind.ts";
import type { Kind } from "./kind.ts";

export function kindOf(id: string): Kind {
  return isGroup(id) ? groupKind : calendarKind;
}
