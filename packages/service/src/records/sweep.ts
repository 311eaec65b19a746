import * as z from "zod";
import { policyFingerprint } from "#core/policy/fingerprint";
import type { Dependencies, Storage } from "../dependencies.ts";

export const sweepSchema = z.object({
  settings: z.string(),
  /** The `policyFingerprint` with which a sweep last got through. */
  swept: z.string().optional(),
  /** How many of the config's calendars are done. */
  configured: z.int(),
  /** The id of the stored calendar at which the sweep resumes. */
  from: z.string().optional(),
  done: z.boolean(),
});
export type Sweep = z.infer<typeof sweepSchema>;

/** Has the next tick begin a sweep, as if the settings had changed. */
export async function restartSweep({ store }: Storage): Promise<void> {
  const { swept } = (await store.progress.get("sweep", sweepSchema)) ?? {};
  await store.progress.save("sweep", { settings: "", swept, configured: 0, done: false });
}

/** Whether no tick has yet seen the config's calendars, or a sweep has yet to take a new policy to all of them. */
export async function isUnswept({ config, self, store }: Dependencies): Promise<boolean> {
  const sweep = await store.progress.get("sweep", sweepSchema);
  return sweep?.swept ? sweep.swept !== policyFingerprint(config, self) : !sweep?.done;
}
