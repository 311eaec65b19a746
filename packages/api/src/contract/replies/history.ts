import * as z from "zod";
import { ruleSchema } from "#core/calendars/rule";
import { attributedChangeSchema } from "#core/history/change";
import { contentSchema } from "#core/history/version";
import { severitySchema } from "#core/policy/severity-schema";
import { gapView } from "./calendars.ts";
import { limitsView, time } from "./common.ts";

export const changeView = attributedChangeSchema.meta({ id: "Change" });
export type ChangeView = z.infer<typeof changeView>;

export const versionView = contentSchema
  .pick({ version: true, trigger: true, previousHash: true })
  .extend({
    observedAt: time,
    notBefore: time.nullable(),
    hash: z.string(),
    severity: severitySchema,
    ruleCount: z.int(),
    changeCount: z.int(),
    changes: z.array(changeView).describe("All of them, unless they alone pass 4 MB"),
  })
  .meta({ id: "Version" });
export type VersionView = z.infer<typeof versionView>;

export const momentView = z
  .object({
    version: z.int(),
    observedAt: time,
    at: time.nullable().describe("The instant that was used"),
    gap: gapView.nullable(),
    ...limitsView.shape,
  })
  .meta({ id: "Moment" });
export type MomentView = z.infer<typeof momentView>;

export const aclView = z
  .object({ calendarId: z.string(), ...momentView.shape, rules: z.array(ruleSchema) })
  .meta({ id: "Acl" });
export type AclView = z.infer<typeof aclView>;

export const diffView = z
  .object({
    calendarId: z.string(),
    from: momentView,
    to: momentView,
    changes: z.array(changeView),
    nextCursor: z.string().optional(),
  })
  .meta({ id: "Diff" });
export type DiffView = z.infer<typeof diffView>;

export const linkView = z
  .object({
    version: z.int(),
    hash: z.string(),
    content: z.string().describe("The hashed text, gzipped, in base64"),
  })
  .meta({ id: "Link" });
export type LinkView = z.infer<typeof linkView>;

export const headView = z
  .object({ calendarId: z.string(), version: z.int(), hash: z.string() })
  .meta({ id: "Head" });
