import * as z from "zod";
import { ruleSchema } from "#core/calendars/rule";
import { calendarView } from "./calendars.ts";
import { pageOf, time } from "./common.ts";
import { changeView, momentView } from "./history.ts";

export const groupView = calendarView
  .pick({ id: true, state: true, version: true, checkedAt: true, error: true, reason: true })
  .extend({
    address: z.string(),
    outsiderCount: z
      .int()
      .describe("Outsiders within it, at any depth, whom no allowance covers in every role"),
    outsiders: z.array(z.string()).describe("The first 20 of them"),
  })
  .meta({ id: "Group" });
export type GroupView = z.infer<typeof groupView>;

const account = z.enum(["suspended", "gone"]).optional().describe("Set if nobody can sign in to it");

const memberView = ruleSchema.extend({ outsider: z.boolean(), account }).meta({ id: "Member" });
export type MemberView = z.infer<typeof memberView>;

export const membersView = pageOf(memberView).extend({
  group: z.string(),
  memberCount: z.int(),
  ...momentView.shape,
});
export type MembersView = z.infer<typeof membersView>;

const through = z
  .array(z.string())
  .describe("The groups from the person's own to the one that the rule names");

const viewerView = z
  .object({
    principal: z
      .string()
      .describe("An address, a domain, `public`, `customer`, or a group whose members are not known"),
    role: z.string(),
    ruleId: z.string(),
    through,
    outsider: z.boolean(),
    guest: z.string().optional().describe("A guest's real address"),
    account,
  })
  .meta({ id: "Viewer" });
export type ViewerView = z.infer<typeof viewerView>;

export const peopleView = pageOf(viewerView).extend({ calendarId: z.string(), ...momentView.shape });
export type PeopleView = z.infer<typeof peopleView>;

export const membershipChangeView = changeView
  .extend({ group: z.string(), version: z.int(), notBefore: time.nullable(), observedAt: time, through })
  .meta({ id: "MembershipChange" });
export type MembershipChangeView = z.infer<typeof membershipChangeView>;
