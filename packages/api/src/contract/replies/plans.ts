import * as z from "zod";
import { actionSchema, stepSchema } from "#core/undo/action";
import { time, warnings } from "./common.ts";

const stepsView = z.array(stepSchema.meta({ id: "Step" }));

export const planView = z
  .object({
    calendarId: z.string(),
    version: z.int().describe("The version that the plan was made against"),
    checkedAt: time.nullable().describe("When Google last listed the calendar's rules"),
    summary: z.string(),
    steps: stepsView,
    protected: stepsView.describe(
      "Steps that aclwatch does not take: `protected`, or for an amendment `skipped`",
    ),
    related: stepsView.describe(
      "With `rules`: the same for those people's other addresses. They are not taken",
    ),
    remaining: stepsView
      .nullable()
      .describe("What a listing after the writes still lacked. Null if there has been none"),
    obstacle: z.string().nullable().describe("Why the plan cannot be applied"),
    watched: z.boolean(),
    warnings,
    applied: z.boolean(),
    finished: z.boolean().describe("If not, the steps go on: follow `actions`, or repeat the `requestId`"),
    actions: z.array(z.string()),
  })
  .meta({ id: "Plan" });
export type PlanView = z.infer<typeof planView>;

export const actionView = actionSchema
  .pick({ id: true, calendarId: true, kind: true, summary: true, reason: true })
  .extend({
    by: z.string().nullable().describe("Who asked; null for an automatic revert"),
    finished: z.boolean(),
    createdAt: time,
    finishedAt: time.nullable(),
    version: z.int().nullable(),
    steps: stepsView,
  })
  .meta({ id: "Action" });
export type ActionView = z.infer<typeof actionView>;
