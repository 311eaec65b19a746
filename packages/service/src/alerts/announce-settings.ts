// Puts each change of the config on record, and tells people if a destination has gone. No secret is in the config here.
import * as z from "zod";
import { activitySchema } from "#core/activity/activity";
import { settingsEvent } from "#core/alerts/build-event";
import { contentFingerprint, fingerprint } from "#core/digest";
import { iso } from "#core/time";
import type { Dependencies, TickDependencies } from "../dependencies.ts";
import { raiseAlerts } from "./raise.ts";

const notedSchema = z.object({
  at: z.number(),
  /** A fingerprint for each top-level key of the config. */
  sections: z.record(z.string(), z.string()),
  destinations: z.array(z.string()),
});

export async function settingsChangedAt({ store }: Dependencies): Promise<number> {
  return (await store.progress.get("settings", notedSchema))?.at ?? 0;
}

export async function announceSettings(deps: TickDependencies): Promise<void> {
  const { config, correlationId, now, store } = deps;
  const before = await store.progress.get("settings", notedSchema);
  const set = Object.entries(config).filter(([, value]) => value !== undefined);
  const sections = Object.fromEntries(set.map(([name, value]) => [name, contentFingerprint(value)]));
  const destinations = config.alerts.map(({ name }) => name);
  const names = Object.keys({ ...before?.sections, ...sections }).sort();
  const changed = names.filter((name) => before?.sections[name] !== sections[name]);
  if (changed.length === 0) return;

  if (before) {
    const removed = before.destinations.filter((name) => !destinations.includes(name));
    const detail = `New settings for ${changed.join(", ")}${removed.map((name) => `; the destination ${name} was removed`).join("")}`;
    // The id is the same for a later try, as the new settings are saved last.
    const id = `settings-${fingerprint(before.at, sections)}`;
    const entry = {
      id,
      what: "change-settings",
      detail,
      at: now(),
      by: "the config",
      outcome: "done",
      revision: 0,
    };
    const { at } = await store.activity.create(activitySchema.parse(entry));
    if (removed.length > 0) await raiseAlerts(deps, settingsEvent(removed, [], iso(at)), id, correlationId);
  }
  await store.progress.save("settings", { at: now(), sections, destinations });
}
