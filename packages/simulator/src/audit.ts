import { type Membership, PUBLIC_PRINCIPAL, type RuleEdit } from "./workspace.ts";

const LEVELS: Record<string, string> = {
  freeBusyReader: "freebusy",
  reader: "read",
  writerWithoutPrivateAccess: "editor",
  writer: "editor",
};

/** For each log: its events for joining and leaving, and its parameters for the group and the member. */
const MEMBERSHIP_WORDS = {
  admin: ["ADD_GROUP_MEMBER", "REMOVE_GROUP_MEMBER", "GROUP_EMAIL", "USER_EMAIL"],
  groups: ["add_user", "remove_user", "group_email", "user_email"],
  groups_enterprise: ["add_member", "remove_member", "group_id", "member_id"],
} as const;

const NAMES_NO_MEMBER = /^(join|accept_invitation|DELETE_GROUP|change_dynamic_group_query)$|_via_mail$/;

/** The audit logs of changes to sharing and to groups. */
export class AuditLog {
  /** How many milliseconds new entries take to appear. With Infinity they never do. */
  lag = 0;
  readonly #entries: { applicationName: string; time: number; visibleAt: number; activity: object }[] = [];
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  record({ calendarId, ruleId, role, by, via = "web", app }: RuleEdit): void {
    const [type, value] = ruleId.split(":");
    const grantee =
      { default: PUBLIC_PRINCIPAL, domain: `${value}@allusers.d.calendar.google.com` }[type ?? ""] ?? value;
    const values = {
      calendar_id: calendarId,
      grantee_email: grantee,
      access_level: LEVELS[role ?? ""] ?? role ?? "none",
      api_kind: via,
    };
    this.#add("calendar", "change_calendar_acls", values, {
      email: by,
      applicationInfo: app && { applicationName: app, impersonation: true },
    });
  }

  recordMembership({ group, member, role, by, log, event }: Membership): void {
    const [joined, left, groupKey, memberKey] = MEMBERSHIP_WORDS[log];
    const named = NAMES_NO_MEMBER.test(event ?? "") ? undefined : member.split(":")[1];
    this.#add(log, event ?? (role ? joined : left), { [groupKey]: group, [memberKey]: named }, { email: by });
  }

  #add(
    applicationName: string,
    name: string,
    values: Record<string, string | undefined>,
    actor: object,
  ): void {
    const time = this.#now();
    const activity = {
      kind: "admin#reports#activity",
      id: {
        time: new Date(time).toISOString(),
        uniqueQualifier: String(this.#entries.length),
        applicationName,
      },
      actor,
      ipAddress: "192.0.2.1",
      events: [{ name, parameters: Object.entries(values).map(([key, value]) => ({ name: key, value })) }],
    };
    this.#entries.push({ applicationName, time, visibleAt: time + this.lag, activity });
  }

  /** The entries from the time `from` on that have appeared by now, newest first. */
  since(from: number, log = "calendar"): object[] {
    const now = this.#now();
    return this.#entries
      .filter(
        ({ applicationName, time, visibleAt }) => applicationName === log && time >= from && visibleAt <= now,
      )
      .map(({ activity }) => activity)
      .reverse();
  }
}
