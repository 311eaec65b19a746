// A service that is not running cannot say so. The ticks therefore leave a heartbeat, and a hole in it is a blind time.

import { isFuture } from "#core/clock";
import { MINUTE } from "#core/time";
import type { TickDependencies } from "../dependencies.ts";
import { heartbeatSchema, mayBeRestored, noteRestored } from "../unknowns/lost-time.ts";
import { noteBlindTime } from "../unknowns/problems.ts";
import { restartSweep } from "../unknowns/sweep.ts";

/** On AWS each write is billed. */
const INTERVAL = { deployed: 5 * MINUTE, onMachine: MINUTE };

export async function beat(deps: TickDependencies): Promise<void> {
  const { config, installation, machine, store } = deps;
  const last = await store.progress.get("heartbeat", heartbeatSchema);
  const at = deps.now();
  const boot = machine?.boot;
  const interval = machine ? INTERVAL.onMachine : INTERVAL.deployed;
  const silence = at - (last?.at ?? 0);
  const hasRestarted = last?.boot !== boot;
  const isRestored = last !== undefined && mayBeRestored(deps, last);
  if (isRestored) await noteRestored(deps);
  if (!hasRestarted && !isRestored && Math.abs(silence) < interval) return;
  // Another instance of the function saw the clock run fast, so only this shows that it has been set back.
  if (isFuture(last?.at, at)) await restartSweep(deps);
  const hasStalled = silence > interval + 2 * config.schedule.tick + MINUTE && !machine?.isDemo;
  if (last && (hasRestarted || hasStalled))
    await noteBlindTime(deps, { part: machine ? "downtime" : "schedule", since: last.at }, at);
  await store.progress.save("heartbeat", { at, boot, installation });
}
