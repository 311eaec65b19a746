// What a report is made of. The service yields these rows, and a client renders them.
import * as z from "zod";
import { acceptanceSchema, endingCauseSchema } from "../acceptances/acceptance.ts";
import { gapSchema } from "../calendars/gap.ts";
import { breachSchema, headSchema } from "../history/chain.ts";
import { attributedChangeSchema } from "../history/change.ts";
import { actionSchema, stepSchema } from "../undo/action.ts";
import { UNKNOWN_KINDS } from "../unknowns/unknown.ts";

const time = z.iso.datetime();
const row = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), ...shape });
const calendarId = z.string().describe("A calendar's id, or group:<address>");

export const rowSchema = z.discriminatedUnion("type", [
  row("calendar", {
    calendarId,
    name: z.string().nullable(),
    head: headSchema.nullable().describe("Its latest version at the period's end"),
    seen: z
      .object({ from: time, to: time })
      .nullable()
      .describe("The first and last moment of the period at which it was not in a gap"),
    isNew: z.boolean().describe("It had not been read when the period began"),
  }),
  row("gap", {
    calendarId,
    cause: gapSchema.shape.cause,
    reason: z.string().nullable(),
    since: time,
    until: time.nullable(),
  }),
  row("outage", {
    part: z.string().describe("What did not work, as in /v1/health; or `downtime`"),
    since: time,
    until: time.nullable(),
  }),
  row("outsider", {
    calendarId,
    principal: z.string(),
    role: z.string(),
    ruleId: z.string(),
    through: z.array(z.string()),
    lastKnown: z.boolean().describe("The calendar could not be seen at the period's end"),
  }),
  row("change", {
    calendarId,
    ...attributedChangeSchema.shape,
    observedAt: time,
    stood: z
      .object({ until: time, ended: z.boolean() })
      .nullable()
      .describe("When it was seen to have ended, or else last seen to stand. Null if no listing saw it"),
  }),
  row("acceptance", {
    ...acceptanceSchema.pick({ calendarId: true, ruleId: true, role: true, reason: true, by: true }).shape,
    at: time,
    lastDay: z.string().nullable(),
    ended: z.object({ cause: endingCauseSchema, at: time }).nullable(),
  }),
  row("action", {
    ...actionSchema.pick({ calendarId: true, kind: true }).shape,
    by: z.string().nullable(),
    reason: z.string().optional(),
    at: time,
    steps: z.array(stepSchema),
  }),
  row("checkpoint", {
    digest: z.string(),
    at: time,
    intact: z.boolean(),
    isStandIn: z
      .boolean()
      .describe("It is the newest, because the first after the period does not allow retention's cut"),
  }),
  row("cut", {
    keptSince: time.describe("Retention has removed what is older, so the chains are checked from here on"),
  }),
  row("chain", { calendarId, versions: z.int(), breaches: z.array(breachSchema) }),
  row("warning", { text: z.string(), kind: z.enum(UNKNOWN_KINDS).optional() }),
]);
export type Row = z.infer<typeof rowSchema>;
export type RowOf<Type extends Row["type"]> = Extract<Row, { type: Type }>;

export const reportPageSchema = z.object({
  since: time,
  until: time,
  now: time,
  internalDomains: z.array(z.string()),
  items: z.array(rowSchema),
  nextCursor: z.string().optional(),
});
export type ReportPage = z.infer<typeof reportPageSchema>;
