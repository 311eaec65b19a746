// Turns the Reports API's activities into audit entries.
import * as z from "zod";
import { ANY_MEMBER, type AuditEntry } from "#core/attribution/audit-entry";
import { fingerprint } from "#core/digest";
import { groupId } from "#core/groups/group-id";
import { addressField, nameField } from "./replies.ts";

/** A group's members can be changed in the admin console, in Google Groups or through an API, each with its own log. */
export const GROUP_LOGS = ["admin", "groups", "groups_enterprise"] as const;
export type AuditLogName = "calendar" | (typeof GROUP_LOGS)[number];

export const ACL_EVENT = "change_calendar_acls";
/** The events of those logs that can change a group's members, by the level that an entry gets for them. */
const MEMBERSHIP_EVENTS = {
  member:
    /^((add|update)_group_member|add_user|add_member|(add|remove)_member_role|join(_via_mail)?|accept_invitation|approve_join_request)$/,
  none: /^(remove_group_member|remove_user|remove_member|unsubscribe_via_mail|ban_(user|member)_with_moderation)$/,
  [ANY_MEMBER]: /^(delete_group|change_dynamic_group_query)$/,
};

export const activitySchema = z.object({
  id: z.object({ time: z.coerce.date(), uniqueQualifier: z.coerce.string().optional() }),
  actor: z
    .object({
      email: addressField.optional(),
      applicationInfo: z
        .object({
          applicationName: nameField,
          oauthClientId: nameField,
          impersonation: z.boolean().optional(),
        })
        .optional(),
    })
    .optional(),
  ipAddress: z.string().optional(),
  events: z
    .array(
      z.object({
        name: z.string().optional(),
        parameters: z.array(z.object({ name: z.string(), value: z.string().optional() })).default([]),
      }),
    )
    .default([]),
});

type Activity = z.infer<typeof activitySchema>;

type LoggedChange = Pick<AuditEntry, "calendarId" | "grantee" | "level" | "via">;

function changeOf(
  { name = "", parameters }: Activity["events"][number],
  actor: string | undefined,
): LoggedChange | undefined {
  const read = (...names: string[]): string | undefined =>
    parameters.find((parameter) => names.includes(parameter.name.toLowerCase()))?.value?.toLowerCase();
  if (name === ACL_EVENT) {
    const calendarId = read("calendar_id");
    const grantee = read("grantee_email");
    const level = read("access_level");
    return calendarId && grantee && level ? { calendarId, grantee, level, via: read("api_kind") } : undefined;
  }
  const [level] = Object.entries(MEMBERSHIP_EVENTS).find(([, names]) => names.test(name.toLowerCase())) ?? [];
  const group = read("group_email", "group_id");
  // Someone who joins or leaves by themselves is the actor, and is named nowhere else.
  const isOwn = /^(join|accept_invitation|unsubscribe)/i.test(name);
  const grantee =
    level === ANY_MEMBER ? level : (read("user_email", "member_id") ?? (isOwn ? actor : undefined) ?? group);
  return level && group && grantee ? { calendarId: groupId(group), grantee, level } : undefined;
}

export function entriesOf({ id, actor, ipAddress, events }: Activity): AuditEntry[] {
  return events.flatMap((event) => {
    const change = changeOf(event, actor?.email);
    if (!change) return [];
    const { calendarId, grantee, level, via } = change;
    const entry = {
      calendarId,
      grantee,
      level,
      at: id.time.toISOString(),
      email: actor?.email,
      ip: ipAddress,
      via,
    };
    const { applicationName, oauthClientId, impersonation } = actor?.applicationInfo ?? {};
    const app = applicationName || oauthClientId || (impersonation ? "unnamed" : undefined);
    // `app` is left out of the id, so that an entry that was stored without it keeps the same id.
    return { id: fingerprint(id.uniqueQualifier, entry), ...entry, app };
  });
}
