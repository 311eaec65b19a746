// Goes through the table whenever a cut has moved, and removes what is older. During a notice it only counts.
import pMap from "p-map";
import * as z from "zod";
import type { Calendar } from "#core/calendars/record";
import { fingerprint } from "#core/digest";
import { DamageError, messageOf } from "#core/errors";
import { isFinished } from "#core/rebuild/rebuild";
import { type AnyRecord, DECLARED, type Declaration, RECORDS, type RecordName } from "#core/records/registry";
import { withoutOldIps } from "#core/retention/ip-addresses";
import { byKind, type Plan, planSchema, plansOf, type Retained } from "#core/retention/retention";
import { recordsNamed } from "#store/store";
import type { Dependencies, TickDependencies } from "../../dependencies.ts";
import { resumable } from "../../job.ts";
import { readRetention } from "../../unknowns/cut.ts";
import { endProblem, noteProblem } from "../../unknowns/problems.ts";
import { readRebuild } from "../../unknowns/rebuild.ts";
import { type Trimming, trimHistory } from "./trim-history.ts";

const NAME = "retention";
/** An erasure that has waited for so many ticks is a problem. A backup or a replicator usually needs one or two. */
const ERASURE_TICKS = 10;
export const STILL_IN_FILE = "Removed data is still in the database's file.";
const IN_USE =
  "Another program, such as a backup or a replicator, keeps the database in use. aclwatch erases the data once that program ends or restarts.";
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
  /** Something has been removed, and erasing the database's copies of it has not begun. */
  hasRemoved: z.boolean().optional(),
  /** Erasing began at this time, and waits for another program that is using the database. */
  erasingSince: z.number().optional(),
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
    const { erasingSince, hasRemoved } = saved ?? {};
    if (saved && markOf(saved.plans) === markOf(plans))
      return saved.isDone && erasingSince === undefined ? undefined : saved;
    return plans.length > 0
      ? { plans, counts: {}, offsets: {}, hasRemoved, erasingSince, isDone: false }
      : undefined;
  },
  async step(deps, pass) {
    if (pass.isDone) return finish(deps, pass);
    // A rebuild could put back the rows of a version that is being removed. One that begins later knows the cut.
    if (!isFinished(await readRebuild(deps))) return { ...pass, isWaiting: true };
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

/** Ends the pass. While its erasure waits, each tick comes here again, and the next day's pass begins all the same. */
async function finish(deps: TickDependencies, pass: Pass): Promise<Pass> {
  const after = { ...pass, ...erase(deps, pass), isDone: true };
  const { erasingSince, trouble } = after;
  const isStuck =
    erasingSince !== undefined &&
    Math.abs(deps.now() - erasingSince) >= ERASURE_TICKS * deps.config.schedule.tick;
  const error = trouble ?? (isStuck ? `${STILL_IN_FILE} ${IN_USE}` : undefined);
  // As a refusal it is told at once.
  if (error) await noteProblem(deps, NAME, { error, refusal: NAME });
  else if (erasingSince === undefined) await endProblem(deps, NAME);
  return after;
}

/** Has the database erase its copies of what was removed. Returns what changes in the pass. */
function erase({ machine, now }: TickDependencies, { erasingSince, hasRemoved }: Pass): Partial<Pass> {
  const isErased = (): boolean => machine?.eraseRemoved() ?? true;
  try {
    // An erasure covers only what was removed before it began, so one that is under way is finished first.
    if (erasingSince !== undefined && !isErased()) return {};
    return { hasRemoved: false, erasingSince: hasRemoved && !isErased() ? now() : undefined };
  } catch (error) {
    // The next pass tries again. Each tick would hold the service up too often.
    return { hasRemoved: true, erasingSince: undefined, trouble: `${STILL_IN_FILE} ${messageOf(error)}` };
  }
}

/** Returns how many records are older than the cut: this one, or those of a calendar's history. */
async function expire(
  deps: TickDependencies,
  name: RecordName,
  record: AnyRecord,
  kind: Retained,
  trimming: Trimming,
): Promise<number> {
  const { expiry, hasIpAddresses } = RECORDS[name] as Declaration<AnyRecord>;
  const records = recordsNamed(deps.store, name);
  const { cut, isDry } = trimming;
  if (kind === "history" && name === "calendars") return trimHistory(deps, record as Calendar, trimming);
  const hasExpired = kind === expiry?.under && (expiry.from(record) ?? cut) < cut;
  const hasOldIps = kind === "ipAddresses" && hasIpAddresses && withoutOldIps(record, cut) !== record;
  if (hasExpired && !isDry) await records.remove(record);
  if (hasOldIps && !isDry) await records.amend(record.id, (current) => withoutOldIps(current, cut));
  return hasExpired || hasOldIps ? 1 : 0;
}
