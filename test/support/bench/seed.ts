import { LAYOUT } from "#core/rebuild/rebuild";
import { DAY } from "#core/time";
import { versionAfter } from "../factories.ts";

/** Stores a calendar or group with its baseline, as a worker would have. */
export async function seed({ now, store }, record, rules, rows) {
  const head = versionAfter(undefined, rules, now() - DAY, record.id);
  const read = { watched: true, gap: undefined, version: 1, published: 1, layout: LAYOUT, seenSince: 0 };
  const due = { checkedAt: now(), recheckAt: now() + 300 * DAY };
  await Promise.all([
    store.versions.commit(head),
    rows.add(head),
    store.calendars.create({ ...record, ...read, ...due }),
  ]);
}
