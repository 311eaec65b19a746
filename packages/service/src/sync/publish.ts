import type { Calendar } from "#core/calendars/record";
import { gapPublished, versionPublished } from "#core/calendars/transitions/publishing";
import type { Version } from "#core/history/version";
import { allDone } from "../all-done.ts";
import type { Dependencies } from "../dependencies.ts";
import { kindOf } from "./kinds.ts";

/**
 * Does the work that follows from new gaps and from the versions up to `head`: alerts, search rows, automatic
 * reverts and findings. It resumes where the last try stopped: each part is safe to repeat, and progress is
 * saved only after it. Returns false if another worker interfered, so that it must be run again.
 */
export async function publish(
  deps: Dependencies,
  known: Calendar,
  head: Version | undefined,
  correlationId: string,
): Promise<boolean> {
  const { store } = deps;
  const kind = kindOf(known.id);
  let calendar = known;
  while (head && calendar.published < head.version) {
    const number = calendar.published + 1;
    const version = number === head.version ? head : await store.versions.existing(calendar.id, number);
    await kind.publish(deps, calendar, version, correlationId);
    calendar = await store.calendars.update(calendar, (current) => versionPublished(current, version));
  }
  const settled = await kind.settle(deps, calendar, head, correlationId);
  if (!settled) return false;
  calendar = settled;
  for (const gap of calendar.unpublishedGaps) {
    await allDone([
      store.gaps.save(calendar.id, gap),
      kind.announceGap?.(deps, calendar, gap, correlationId),
    ]);
    calendar = await store.calendars.update(calendar, (current) => gapPublished(current, gap));
  }
  return true;
}
