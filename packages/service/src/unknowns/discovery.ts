// What discovery has been through completely, which tells a new calendar from an onboarding.
import { isDeepStrictEqual } from "node:util";
import { coveredBy, runSchema } from "#core/discovery/run";
import { type Coverage, coverageOf } from "#core/discovery/scope";
import type { Dependencies } from "../dependencies.ts";

export async function readCoverage({ config, store }: Dependencies): Promise<Coverage> {
  return config.discovery ? coveredBy(await store.progress.get("discovery", runSchema), config) : {};
}

/** For when discovery is off. If it is turned on again, that is an onboarding. */
export async function forgetCoverage({ store }: Dependencies): Promise<void> {
  const run = await store.progress.get("discovery", runSchema);
  if (run?.settings) await store.progress.save("discovery", { ...run, settings: "", covered: {} });
}

/** Whether discovery has yet to go through all that the config asks for. */
export async function isOnboarding(deps: Dependencies): Promise<boolean> {
  return !isDeepStrictEqual(await readCoverage(deps), coverageOf(deps.config));
}
