// The worker's jobs. Each is about one calendar or group, and its `trigger` says what set it off.
import * as z from "zod";

const id = z.string().max(100);
const common = { calendarId: z.string().min(1).max(1000), correlationId: z.string() };
/** A listing that began before this time is too old for the job. */
const requestedAt = z.number();
/** If true, the job waits behind no routine rechecks. */
const hurry = z.boolean().optional();

export const workerJobSchema = z.discriminatedUnion("trigger", [
  // Google says that the calendar has changed.
  z.object({
    ...common,
    trigger: z.literal("push"),
    requestedAt,
    channel: z.object({ id: z.string(), resourceId: z.string() }).optional(),
  }),
  // No push came, but it may have changed.
  z.object({
    ...common,
    trigger: z.literal("recheck"),
    requestedAt,
    hurry,
    /** If set, the tick has left it to the worker to set the next recheck, provided the record still has this revision. */
    revision: z.int().optional(),
  }),
  // Something that its findings depend on has changed, such as a group. Its last listing will do.
  z.object({ ...common, trigger: z.literal("judging"), hurry }),
  // Someone is making a plan, which needs the rules of now.
  z.object({ ...common, trigger: z.literal("plan"), requestedAt }),
  // An action has steps to write to Google.
  z.object({ ...common, trigger: z.literal("action"), requestedAt, actionId: id }),
  // A selftest has begun, or its channel has got a push. Neither makes a version.
  z.object({ ...common, trigger: z.literal("selftest"), selftestId: id }),
  z.object({ ...common, trigger: z.literal("selftest_push"), requestedAt, selftestId: id }),
]);
export type WorkerJob = z.infer<typeof workerJobSchema>;
export type JobFor<Trigger extends WorkerJob["trigger"]> = Extract<WorkerJob, { trigger: Trigger }>;

/** The jobs that bring a calendar's history up to date. */
export type SyncJob = JobFor<"push" | "recheck" | "judging" | "plan" | "action">;

/** Somebody is waiting for the other jobs, so those are always urgent. */
export function isUrgent(job: WorkerJob): boolean {
  return job.trigger === "recheck" || job.trigger === "judging" ? job.hurry === true : true;
}
