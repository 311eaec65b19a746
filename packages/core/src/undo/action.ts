import * as z from "zod";
import { scopeSchema } from "../calendars/rule.ts";
import { changeSchema } from "../history/change.ts";

/** The most steps in one action. An action runs as a single job, so a longer plan becomes several actions. */
export const MAX_STEPS = 50;

export const stepSchema = z.object({
  /** A `transfer` makes the step's grantee the calendar's data owner. */
  op: z.enum(["insert", "update", "delete", "transfer"]),
  ruleId: z.string(),
  scope: scopeSchema,
  before: z.string().nullable(),
  after: z.string().nullable(),
  /** `started` is saved before the write, and stays only if the worker dies in it. */
  status: z.enum(["planned", "protected", "started", "done", "skipped", "failed"]),
  detail: z.string().nullable(),
});
export type Step = z.infer<typeof stepSchema>;

const ACTION_KINDS = ["restore", "revoke", "grant", "conform", "amend", "revert"] as const;

/** Writes to one calendar's ACL, and what came of each. Times are epoch milliseconds. */
export const actionSchema = z.object({
  id: z.string(),
  calendarId: z.string(),
  kind: z.enum(ACTION_KINDS),
  /** What was asked for, in words. */
  summary: z.string(),
  /** Who asked. Nobody does for a revert. */
  by: z.string().optional(),
  reason: z.string().optional(),
  /**
   * `etag` is the rule's etag from before the step's write began. If the worker dies, the next one uses it to
   * tell whether the write took effect.
   */
  steps: z.array(stepSchema.extend({ etag: z.string().optional() })),
  /** For a revert: the changes that broke the policy and are to be undone, and the version that had them. */
  cause: z
    .object({
      version: z.int(),
      notBefore: z.string().nullable(),
      observedAt: z.string(),
      changes: z.array(changeSchema),
    })
    .optional(),
  createdAt: z.number(),
  /** How many times the job has gone back to the queue to wait for Google to recover. */
  postponed: z.int(),
  /** When the last step ended. */
  finishedAt: z.number().optional(),
  /** The calendar's version once the result had been listed. */
  version: z.int().optional(),
  /** When the schedule queues the action again. Unset once all its work is done. */
  requeueAt: z.number().optional(),
  revision: z.int(),
});
export type Action = z.infer<typeof actionSchema>;

/** Ends an action from an archive, so that none of its steps is taken again. */
export function abandoned(action: Action, now: number): Action {
  const detail = "It had not been taken when the archive was saved.";
  const steps = action.steps.map((step) =>
    step.status === "planned" ? { ...step, status: "skipped" as const, detail } : step,
  );
  return { ...action, steps, finishedAt: action.finishedAt ?? now };
}
