// Every `schedule.summary`: takes a checkpoint, over as many ticks as that needs, and sends the summary.

import pMap from "p-map";
import * as z from "zod";
import { ActivityDays, lastDayIn } from "#core/activity/days";
import type { SummaryEvent } from "#core/alerts/event";
import { latestVersionOf } from "#core/calendars/calendar";
import type { Part } from "#core/calendars/record";
import { isFuture } from "#core/clock";
import { DamageError, NotFoundError } from "#core/errors";
import { type ChainName, chainId, type Head, headSchema } from "#core/history/chain";
import { isAtLeast, SERIOUS, SEVERITIES } from "#core/policy/severity";
import { countIn, countWatched, dayOf } from "#core/queries/tally";
import { allowedCut, notesCut, notesPeriod, retentionHeads } from "#core/retention/evidence";
import { midnightBefore } from "#core/retention/retention";
import { DAY, iso, MINUTE } from "#core/time";
import { warningsOf } from "#core/unknowns/describe";
import { HEADS_PER_PART } from "#store/records/checkpoints";
import { raiseAlerts } from "../../alerts/raise.ts";
import { calendarsAndGroups } from "../../calendars.ts";
import type { Dependencies, Storage, TickDependencies } from "../../dependencies.ts";
import { resumable } from "../../job.ts";
import { takePage } from "../../page.ts";
import { limitsOfFindings } from "../../queries/findings.ts";
import { historyCut } from "../../unknowns/cut.ts";
import { readRebuild } from "../../unknowns/rebuild.ts";
import { newestDigest, readCheckpoint, storeCheckpoint, type Whole } from "./stored.ts";

const concurrency = 20;

const runSchema = z.object({
  startedAt: z.number(),
  /** How many pages of calendars are done, each of which has left a draft, and the id at which to go on. */
  pages: z.int(),
  from: z.string().optional(),
  changes: z.int(),
  serious: z.int(),
});
type Run = z.infer<typeof runSchema>;

const progressSchema = z.object({
  /** When the present period began, and the digest of the checkpoint taken then. */
  since: z.number(),
  latest: z.string().optional(),
  run: runSchema.optional(),
});
const draftSchema = z.object({ heads: z.array(headSchema) });

/** Has the next checkpoint read every head anew. */
export async function forgetCheckpoint({ now, store }: Storage): Promise<void> {
  const progress = await store.progress.get("summary", progressSchema);
  await store.progress.save("summary", { since: progress?.since ?? now() });
}

export const summarize = resumable<z.infer<typeof progressSchema>, Whole | undefined>({
  name: "summary",
  cursor: progressSchema,
  async due(deps, saved) {
    const { summary, tick } = deps.config.schedule;
    const now = deps.now();
    // The first checkpoint is taken a period from now, when there is a history. If the progress has been lost, it builds
    // on the newest stored one, or it would vouch for whatever has been rewritten.
    if (!saved) return { since: now, latest: await newestDigest(deps) };
    // Allow half a tick of slack, so that a tick that comes slightly early still starts it.
    const isDue = now >= saved.since + summary - tick / 2 || isFuture(saved.since, now);
    if (!(saved.run || isDue) || (await readRebuild(deps)).loading) return undefined;
    return { ...saved, run: saved.run ?? { startedAt: now, pages: 0, changes: 0, serious: 0 } };
  },
  async step(deps, progress, once) {
    const { latest, run, since } = progress;
    if (!run) return progress;
    const previous = await once(() => previousOf(deps, latest));
    if (run.pages === 0 || run.from !== undefined)
      return { ...progress, run: await draftPage(deps, run, previous, since) };
    const digest = await storeCheckpoint(deps, previous, [
      ...(await drafted(deps, run)),
      ...(await finishedDays(deps, previous)),
      ...(await headsOfRetention(deps, previous)),
    ]);
    await raiseAlerts(
      deps,
      await summaryOf(deps, run, since, digest),
      String(run.startedAt),
      deps.correlationId,
    );
    deps.log.info("Took a checkpoint", { digest });
    return { since: Math.min(run.startedAt, deps.now()), latest: digest };
  },
  goesOn: (_, { run }) => run !== undefined,
});

async function drafted({ store }: Dependencies, { pages }: Run): Promise<Head[]> {
  const drafts = await pMap(
    Array(pages).keys(),
    (page) => store.progress.get(`summary ${page}`, draftSchema),
    { concurrency },
  );
  return drafts.flatMap((draft) => draft?.heads ?? []);
}

/** A checkpoint that has been tampered with is reported, and must not stop the later ones. */
async function previousOf(deps: TickDependencies, digest: string | undefined): Promise<Whole | undefined> {
  try {
    return digest ? await readCheckpoint(deps, digest) : undefined;
  } catch (error) {
    if (!(error instanceof DamageError || error instanceof NotFoundError)) throw error;
    deps.fail(error);
    return undefined;
  }
}

/**
 * Notes the heads that have moved on the next page of calendars. The others are not read again, so that a rewritten
 * or removed head does not become part of the next checkpoint.
 */
async function draftPage(
  deps: TickDependencies,
  run: Run,
  previous: Whole | undefined,
  since: number,
): Promise<Run> {
  const { fail, store } = deps;
  const { items, next } = await takePage(calendarsAndGroups(deps, run.from, fail), HEADS_PER_PART);
  const after = { ...run, pages: run.pages + 1, from: next?.id };
  const heads: Head[] = [];
  const noteIfMoved = async (id: string, chain: ChainName, recorded: number): Promise<Head | undefined> => {
    const calendarId = chainId(id, chain);
    const known = previous?.heads.get(calendarId)?.version ?? 0;
    const head = recorded > known ? await store[chain].headOf(id) : undefined;
    if (!head || head.version <= known) return undefined;
    if (!headSchema.safeParse(head).success)
      throw new DamageError(`Version ${head.version} of ${calendarId} is damaged. Run \`aclwatch verify\`.`);
    heads.push({ ...head, calendarId });
    return head;
  };
  const visit = async (calendar: Part<"checking" | "identity" | "publishing">): Promise<void> => {
    const { id, judging } = calendar;
    const head = await noteIfMoved(id, "versions", latestVersionOf(calendar));
    await noteIfMoved(id, "judgements", judging?.published ?? 0);
    if (!head || head.version === 1) return;
    const known = previous?.heads.get(id)?.version ?? 0;
    for await (const { changes, observedAt, version: number } of store.versions.list(id, head.version, 2)) {
      if (known ? number <= known : Date.parse(observedAt) <= since) break;
      after.changes += changes.length;
      after.serious += changes.filter(({ severity }) => isAtLeast(severity, SERIOUS)).length;
    }
  };
  const reportDamage = (error: unknown): void => {
    if (!(error instanceof DamageError)) throw error;
    fail(error);
  };
  await pMap(items, (calendar) => visit(calendar).catch(reportDamage), { concurrency });
  await store.progress.save(`summary ${run.pages}`, { heads });
  return after;
}

/** The heads of the days of activity that have ended since the last one that `previous` has. */
async function finishedDays({ now, store }: Dependencies, previous: Whole | undefined): Promise<Head[]> {
  const since = (lastDayIn(previous?.heads.values() ?? []) ?? -DAY) + DAY;
  // A request that began before midnight may still be storing its outcome.
  const until = Date.parse(dayOf(now() - 5 * MINUTE));
  const days = new ActivityDays();
  for await (const entry of store.activity.list({ from: iso(until), to: iso(since) })) days.add(entry);
  return days.heads();
}

/** A cut that neither the config nor an earlier checkpoint allows does not become part of the next one. */
async function headsOfRetention(deps: TickDependencies, previous: Whole | undefined): Promise<Head[]> {
  const known = [...(previous?.heads.values() ?? [])];
  const cut = await historyCut(deps);
  const days = deps.config.retention?.history;
  const byConfig = allowedCut(retentionHeads(0, days), deps.now());
  const earlier = previous || cut <= byConfig ? known : await lastWordOnCut(deps, cut);
  const allowed = Math.max(byConfig, allowedCut(earlier, deps.now()));
  return retentionHeads(Math.min(cut, midnightBefore(allowed)), days, known);
}

/**
 * The heads of the newest sound checkpoint that notes a cut, or else of the newest that notes a period. After an archive's
 * load, the table's own checkpoints may be newer than those that came with the cut.
 */
async function lastWordOnCut(deps: TickDependencies, cut: number): Promise<Head[]> {
  let withPeriod: Head[] | undefined;
  for await (const { id } of deps.store.checkpoints.list({ to: iso(cut) })) {
    const heads = [...((await previousOf(deps, id))?.heads.values() ?? [])];
    if (notesCut(heads)) return heads;
    if (notesPeriod(heads)) withPeriod ??= heads;
    if (deps.timeLeft() <= 0) break;
  }
  return withPeriod ?? [];
}

async function summaryOf(
  deps: Dependencies,
  run: Run,
  since: number,
  checkpoint: string,
): Promise<SummaryEvent> {
  const now = deps.now();
  const [tally, limits] = await Promise.all([
    deps.store.tallies.total(),
    limitsOfFindings(deps, { isEmpty: true }),
  ]);
  const findings = SEVERITIES.toReversed().map((severity) => [severity, tally.findings[severity] ?? 0]);
  return {
    type: "service.summary",
    timestamp: iso(now),
    data: {
      severity: "info",
      checkpoint,
      since: iso(Math.min(since, now)),
      watchedCount: countWatched(tally),
      unreadableCount: countIn(tally, "unreadable"),
      changeCount: run.changes,
      seriousChangeCount: run.serious,
      findingCount: Object.values(tally.findings).reduce((sum, count) => sum + count, 0),
      findingCounts: Object.fromEntries(findings),
      warnings: warningsOf(limits),
    },
  };
}
