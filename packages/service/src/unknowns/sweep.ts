import * as z from "zod";
import { fingerprint } from "#core/digest";
import { policyFingerprint } from "#core/policy/fingerprint";
import type { Dependencies, Storage } from "../dependencies.ts";

export const sweepSchema = z.object({
  settings: z.string(),
  /** The `sweptMark` with which a sweep last got through. */
  swept: z.string().optional(),
  /** How many of the config's calendars are done. */
  configured: z.int(),
  /** The id of the stored calendar at which the sweep resumes. */
  from: z.string().optional(),
  done: z.boolean(),
  /** It also replaces every channel. */
  reopens: z.boolean().optional(),
});
export type Sweep = z.infer<typeof sweepSchema>;

/** Has the next tick begin a sweep, as if the settings had changed. */
export async function restartSweep({ store }: Storage, { reopens = false } = {}): Promise<void> {
  const saved = await store.progress.get("sweep", sweepSchema);
  await store.progress.save("sweep", { ...newSweep("", saved), ...(reopens && { reopens }) });
}

/** A sweep from the first calendar, which takes over what the last one has left undone. */
export function newSweep(settings: string, last: Sweep | undefined): Sweep {
  return { settings, swept: last?.swept, reopens: last?.reopens && !last.done, configured: 0, done: false };
}

/** The settings that decide which findings there are. The API knows no others. */
export function sweptMark({ config, self }: Dependencies): string {
  return fingerprint(policyFingerprint(config, self), config.calendars);
}

/** Whether a sweep has yet to take those settings to every calendar. */
export async function isUnswept(deps: Dependencies): Promise<boolean> {
  const sweep = await deps.store.progress.get("sweep", sweepSchema);
  return sweep?.swept ? sweep.swept !== sweptMark(deps) : !sweep?.done;
}
