/** The known roles, weakest first. Google adds roles over time, so a rule's role may be any string. */
export const ROLES = ["freeBusyReader", "reader", "writerWithoutPrivateAccess", "writer", "owner"] as const;
export type Role = (typeof ROLES)[number];

/** The role of a finding whose required rule is absent. No stored rule has it. */
export const NO_ROLE = "none";

/** The known role of that name, in any letter case. */
export function roleNamed(text: string): Role | undefined {
  return ROLES.find((role) => role.toLowerCase() === text.toLowerCase());
}

export function isKnownRole(role: string): role is Role {
  return (ROLES as readonly string[]).includes(role);
}

/** Orders roles. No role is the weakest. One that we do not know may give anything, so it is the strongest. */
export function strengthOf(role: string | null | undefined): number {
  if (!role || role === NO_ROLE) return -1;
  return isKnownRole(role) ? ROLES.indexOf(role) : ROLES.length;
}

/** Whether going from one role to another is known to reduce access. */
export function narrows(before: string | null, after: string): boolean {
  return (
    before !== null && isKnownRole(before) && isKnownRole(after) && strengthOf(after) < strengthOf(before)
  );
}
