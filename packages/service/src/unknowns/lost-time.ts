// After a restore, aclwatch does not know what it did between the backup and now.
import * as z from "zod";
import { isFuture } from "#core/clock";
import { BLIP } from "#core/health/problem";
import type { Version } from "#core/history/version";
import type { Dependencies, Storage } from "../dependencies.ts";

export const heartbeatSchema = z.object({
  at: z.number(),
  boot: z.string().optional(),
  installation: z.string().optional(),
});
type Heartbeat = z.infer<typeof heartbeatSchema>;

const restoredSchema = z.object({ at: z.number() });

/**
 * Whether the data may have been restored since this heartbeat. A machine that was rolled back to a snapshot looks
 * like one that was switched off, so a long downtime counts too.
 */
export function mayBeRestored({ installation, machine, now }: Dependencies, last: Heartbeat): boolean {
  const wasLongDown = last.boot !== machine?.boot && now() - last.at > BLIP;
  return wasLongDown || last.installation !== installation;
}

export function noteRestored({ now, store }: Storage): Promise<void> {
  return store.progress.save("restored", { at: now() });
}

/** Records from before this time may be lost. It is zero if there has been no restore. */
export async function lostUntil(deps: Dependencies): Promise<number> {
  // A worker may run before the first tick, which notes the restore and then replaces the heartbeat.
  const last = await deps.store.progress.get("heartbeat", heartbeatSchema);
  if (last && mayBeRestored(deps, last)) return Number.POSITIVE_INFINITY;
  const { at = 0 } = (await deps.store.progress.get("restored", restoredSchema)) ?? {};
  return isFuture(at, deps.now()) ? 0 : at;
}

/** Whether the change may have been made before `until`, which is what `lostUntil` gave. */
export function mayBeLost(
  { notBefore, observedAt }: Pick<Version, "notBefore" | "observedAt">,
  until: number,
): boolean {
  return Date.parse(notBefore ?? observedAt) < until;
}
