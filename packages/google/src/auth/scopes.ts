import type { Config } from "#core/config/config";

const PREFIX = "https://www.googleapis.com/auth/";

/** Each token is requested with only one scope, so that a missing scope disables only what needs it. */
export const SCOPES = {
  readAcls: `${PREFIX}calendar.acls.readonly`,
  writeAcls: `${PREFIX}calendar.acls`,
  transfer: `${PREFIX}calendar.calendars`,
  users: `${PREFIX}admin.directory.user.readonly`,
  resources: `${PREFIX}admin.directory.resource.calendar.readonly`,
  groups: `${PREFIX}admin.directory.group.readonly`,
  calendarLists: `${PREFIX}calendar.calendarlist.readonly`,
  audit: `${PREFIX}admin.reports.audit.readonly`,
} as const;
export type Scope = (typeof SCOPES)[keyof typeof SCOPES];

/**
 * Whether the granted scopes include `scope` or a wider one. A refresh token's scopes are fixed when it is
 * made, so they may not be exactly the ones that we ask for.
 */
export function covers(granted: string[], scope: Scope): boolean {
  const wider = scope.startsWith(`${PREFIX}calendar.`) ? [`${PREFIX}calendar`] : [];
  return [scope, scope.replace(/\.readonly$/, ""), ...wider].some((candidate) => granted.includes(candidate));
}

export function scopesFor({ attribution, discovery, people, undo }: Config): Scope[] {
  const needed: Record<keyof typeof SCOPES, unknown> = {
    readAcls: true,
    writeAcls: undo.enabled,
    transfer: undo.transfer,
    users: discovery?.users || discovery?.secondary || people,
    resources: discovery?.resources,
    groups: people,
    calendarLists: discovery?.secondary,
    audit: attribution,
  };
  return Object.entries(SCOPES).flatMap(([name, scope]) =>
    needed[name as keyof typeof SCOPES] ? scope : [],
  );
}
