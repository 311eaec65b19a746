import * as z from "zod";
import { scopeSchema } from "#core/calendars/rule";
import { FINDING_CHANGES } from "#core/judgements/judgement";
import { findingSchema } from "#core/policy/finding";
import { calendarName, pageOf } from "./common.ts";

const texts = z.array(z.string());
const grants = z.array(z.object({ principal: z.string(), role: z.string() }));
const others = z.enum(["allow", "deny"]);
const named = { calendarId: z.string(), calendarName };

function walkOf<Item extends z.ZodType>(item: Item) {
  return pageOf(item).extend({
    calendarCount: z.int().describe("How many calendars this page has looked at"),
  });
}

export const policyView = z.object({
  intents: z.array(
    z.object({
      name: z.string(),
      calendars: texts,
      require: grants,
      permit: z.array(z.object({ principal: z.string(), upTo: z.string() })),
      others,
    }),
  ),
  deny: z.array(
    z.object({
      principal: z.string(),
      calendars: texts.optional(),
      above: z.string().optional(),
      reason: z.string().optional(),
    }),
  ),
});
export type PolicyView = z.infer<typeof policyView>;

const effectView = findingSchema
  .omit({ since: true })
  .extend({
    calendarName,
    change: z.enum(FINDING_CHANGES),
    worse: z.boolean().describe("More would be open than is now"),
  })
  .meta({ id: "Effect" });
export type EffectView = z.infer<typeof effectView>;
export const checkView = walkOf(effectView).extend({
  unmatched: texts.describe("The selectors that select none of this page's calendars"),
});
export type CheckView = z.infer<typeof checkView>;

const differenceView = findingSchema.pick({ reason: true, denied: true, deniedCount: true }).extend({
  ruleId: z.string(),
  scope: scopeSchema,
  role: z.string(),
  policy: z.enum(["denied", "unintended", "missing"]),
  wanted: z.string().nullable().describe("The role that would put it right; null for no access"),
  intents: texts,
  accepted: z.boolean(),
});
const agreementView = z
  .object({
    ...named,
    intents: z.array(z.object({ name: z.string(), agrees: z.boolean() })),
    differences: z.array(differenceView),
  })
  .meta({ id: "Agreement" });
export type AgreementView = z.infer<typeof agreementView>;
export const agreementsView = walkOf(agreementView);
export type AgreementsView = z.infer<typeof agreementsView>;

const sharingView = z.object({ ...named, require: grants, others }).meta({ id: "Sharing" });
export type SharingView = z.infer<typeof sharingView>;
export const exportView = walkOf(sharingView);
export type ExportView = z.infer<typeof exportView>;
