import { test } from "vitest";
import { saveCounts } from "./applied.ts";
import { checkInvariants } from "./invariants.ts";
import { storm } from "./storm.ts";
import { checkUpgrade } from "./upgrade.ts";

const { SEED, SEEDS = SEED ? 1 : 1000 } = process.env;
const seeds = Array.from({ length: Number(SEEDS) }, (_, index) => Number(SEED ?? 1) + index);

/**
 * Declares the tests for one share of the seeds. They are split over `parts` files,
 * which Vitest runs in parallel.
 */
export function soak(part, parts) {
  test.each(seeds.filter((seed) => seeds.length < parts || seed % parts === part))(
    "nothing is lost with SEED=%i",
    async (seed) => {
      await checkInvariants(await storm(seed));
      if (seed % 4 === 3) await checkUpgrade(seed);
      saveCounts(seed);
    },
  );
}
