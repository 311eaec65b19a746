// Every answer equals the simulator's truth, or has an unknown that covers the difference.
import { expect, test } from "vitest";
import { askEverything } from "#test/truth/questions";
import { play } from "#test/truth/story";

const { SEED, SEEDS = SEED ? 1 : 500 } = process.env;
const seeds = Array.from({ length: Number(SEEDS) }, (_, index) => Number(SEED ?? 1) + index);

const played = new Map();

async function answersOf(seed) {
  if (!played.has(seed)) {
    const rounds = [];
    const { isHealthy } = await play(seed, async (story) => rounds.push(await askEverything(story)));
    const all = (part) => rounds.flatMap((round) => round[part]);
    played.set(seed, { isHealthy, differences: all("differences"), given: all("given") });
  }
  return played.get(seed);
}

const uncovered = (differences, without) =>
  differences.filter(({ kinds }) => kinds.every((kind) => kind === without));

test.each(seeds)("no answer claims more than was seen with SEED=%i", async (seed) => {
  const { differences, given, isHealthy } = await answersOf(seed);
  expect(uncovered(differences)).toEqual([]);
  // Warning of everything does not pass. A change's time is a range, so a past time may always lie within one.
  const needless = given.filter(({ isNow, kind }) => isHealthy && (isNow || kind !== "time_in_doubt"));
  expect(needless).toEqual([]);
});

test.each([
  "before_baseline",
  "members_not_known",
  "not_judged",
  "not_watched",
  "outage",
  "overdue",
  "rebuilding",
  "time_in_doubt",
  "unreadable",
])("the check fails without the unknowns of the kind %s", async (kind) => {
  let seed = 1;
  while (seed < 80 && uncovered((await answersOf(seed)).differences, kind).length === 0) seed++;
  expect(seed).toBeLessThan(80);
});
