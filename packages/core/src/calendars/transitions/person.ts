// Whose calendar it is, and its ids before and after a rename.
import type { User } from "../../people/account.ts";
import type { Calendar } from "../record.ts";
import { changed } from "./changed.ts";
import { started, stopped } from "./identity.ts";

export function ownedBy(calendar: Calendar, userId: string | undefined): Calendar {
  return changed(calendar, { userId });
}

/** The calendar under a renamed user's new address, which takes over from `former`. */
export function renamedFrom(calendar: Calendar, former: Calendar, user: User, now: number): Calendar {
  const linked = changed(calendar, {
    type: "user",
    name: user.name,
    dataOwner: user.email,
    userId: user.id,
    formerIds: [...(former.formerIds ?? []).filter((id) => id !== user.email), former.id],
    renamedTo: undefined,
  });
  if (calendar.watched) return linked;
  const as = former.as === former.id ? undefined : former.as;
  return started(changed(linked, { as, found: { at: now, entries: [] } }), sourceAfterRename(former), now);
}

/** The calendar under a renamed user's old address. */
export function renamedAway(calendar: Calendar, email: string, now: number): Calendar {
  return changed(stopped(calendar, sourceAfterRename(calendar), "renamed", now), { renamedTo: email });
}

/** The config names only the old id, so both calendars count as set by hand, which the config does not override. */
function sourceAfterRename({ source }: Calendar): Calendar["source"] {
  return source === "discovery" ? "discovery" : "api";
}
