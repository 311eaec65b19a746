// Goes through the table whenever a cut has moved, and removes what is older. During a notice it only counts.
import pMap from "p-map";
import * as z from "zod";
import type { Calendar } from "#core/calendars/record";
import { fingerprint } from "#core/digest";
import { DamageError, messageOf } from "#core/errors";
import { isThrough } from "#core/rebuild/rebuild";
import { type AnyRecord, DECLARED, type Declaration, RECORDS, type RecordName } from "#core/records/registry";
import { withoutOldIps } from "#core/retention/ip-addresses";
import { byKind, type Plan, planSchema, plansOf, type Retained } from "#core/retention/retention";
import { recordsNamed } from "#store/store";
import type { Dependencies, TickDependencies } from "../dependencies.ts";
import { resumable } from "../job.ts";
import { readRetention } from "../records/cut.ts";
import { endProblem, noteProblem } from "../records/problems.ts";
import { readRebuild } from "../records/rebuild.ts";
import { type Trimming, trimHistory } from "./trim-history.ts";

const NAME = "retention";
const KINDS = DECLARED.flatMap(([name, { expiry, hasIpAddresses }]) =>
  expiry || hasIpAddresses ? name : [],
);

const passSchema = z.object({
  plans: z.array(planSchema),
  counts: byKind(z.int()),
  /** Where the slice in hand begins, and how many changes of its large versions are done. */
  start: z.object({ pk: z.string(), sk: z.string() }).optional(),
  offsets: z.record(z.string(), z.int()),
  /** What has gone wrong without stopping the pass. */
  trouble: z.string().optional(),
  /** Something has been removed, of which the database may still have copies. */
  hasRemoved: z.boolean().optional(),
  isDone: z.boolean(),
});
/** `isWaiting` ends this tick's work, and is not read back. */
type Pass = z.infer<typeof passSchema> & { isWaiting?: true };

export function lastPass({ store }: Dependencies): Promise<Pass | undefined> {
  return store.progress.get(NAME, passSchema);
}

export const removeExpired = resumable<Pass>({
  name: NAME,
  part: "retention",
  cursor: passSchema,
  isOn: ({ retention }) => retention,
  async due(deps, saved) {
    const plans = plansOf(await readRetention(deps)).filter(
      ({ days, kind }) => deps.config.retention?.[kind] === days,
    );
    // A pass that is under way keeps its cuts, or one that takes over a day would never end.
    const markOf = (all: Plan[]): string =>
      fingerprint(all.map(({ before, days, from, kind }) => [kind, days, !from, saved?.isDone && before]));
    if (saved && markOf(saved.plans) === markOf(plans)) return saved.isDone ? undefined : saved;
    return plans.length > 0
      ? { plans, counts: {}, offsets: {}, hasRemoved: saved?.hasRemoved, isDone: false }
      : undefined;
  },
  async step(deps, pass) {
    // A rebuild could put back the rows of a version that is being removed. One that begins later knows the cut.
    if (!isThrough(await readRebuild(deps))) return { ...pass, isWaiting: true };
    const { next, records } = await deps.store.slice(KINDS, pass.start);
    const after = structuredClone(pass);
    const visit = async ({ name, read }: (typeof records)[number]): Promise<void> => {
      try {
        for (const plan of deps.timeLeft() > 0 ? pass.plans : []) {
          const work = (isDry: boolean): Promise<number> =>
            expire(deps, name, read(), plan.kind, { cut: plan.before, isDry, offsets: after.offsets });
          const count = await work(true);
          after.counts[plan.kind] = (after.counts[plan.kind] ?? 0) + count;
          if (count === 0 || plan.from) continue;
          // This is saved first, as a try after a crash may find nothing left to remove.
          if (!after.hasRemoved) await deps.store.progress.save(NAME, { ...pass, hasRemoved: true });
          after.hasRemoved = true;
          await work(false);
        }
      } catch (error) {
        if (!(error instanceof DamageError)) throw error;
        after.trouble = error.message;
      }
    };
    await pMap(records, visit, { concurrency: 8, stopOnError: false });
    if (deps.timeLeft() <= 0) return { ...after, counts: pass.counts };
    if (next) return { ...after, start: next, offsets: {} };
    return finish(deps, after);
  },
  goesOn: (_, { isDone, isWaiting }) => !isDone && !isWaiting,
});

async function finish(deps: TickDependencies, pass: Pass): Promise<Pass> {
  let { hasRemoved, trouble } = pass;
  try {
    if (hasRemoved && deps.machine?.eraseRemoved() === false) return { ...pass, isWaiting: true };
    hasRemoved = false;
  } catch (error) {
    // The next pass tries again. Each tick would hold the service up too often.
    trouble = `Removed data is still in the database's file. ${messageOf(error)}`;
  }
  // As a refusal it is told at once, since no further try comes today.
  await (trouble ? noteProblem(deps, NAME, { error: trouble, refusal: NAME }) : endProblem(deps, NAME));
  return { ...pass, hasRemoved, isDone: true };
}

/** Returns how many records are older than the cut: this one, or those of a calendar's history. */
async function expire(
  deps: TickDependencies,
  name: RecordName,
  record: AnyRecord,
  kind: Retained,
  trimming: Trimming,
): Promise<number> {
  const [{ expiry, hasIpAddresses }, records] = [
    RECORDS[name] as Declaration<AnyRecord>,
    recordsNamed(deps.store, name),
  ];
  const { cut, isDry } = trimming;
  if (kind === "history" && name === "calendars") return trimHistory(deps, record as Calendar, trimming);
  const hasExpired = kind === expiry?.under && (expiry.from(record) ?? cut) < cut;
  const hasOldIps = kind === "ipAddresses" && hasIpAddresses && withoutOldIps(record, cut) !== record;
  if (hasExpired && !isDry) await records.remove(record);
  if (hasOldIps && !isDry) await records.amend(record.id, (current) => withoutOldIps(current, cut));
  return hasExpired || hasOldIps ? 1 : 0;
}
