/** The known roles, weakest first. Google adds roles over time, so a rule's role may be any string. */
export const ROLES = ["freeBusyReader", "reader", "writerWithoutPrivateAccess", "writer", "owner"] as const;
export type Role = (typeof ROLES)[number];

/** The role of a finding whose required rule is absent. No stored rule has it. */
export const NO_ROLE = "none";

/** The known role of that name, in any letter case. */
export function roleNamed(text: string): Role | undefined {
  return ROLES.find((role) => role.toLowerCase() === text.toLowerCase());
}

/** A role's place in ROLES, or undefined for a role that we do not know. */
export function rankOf(role: string): number | undefined {
  const rank = (ROLES as readonly string[]).indexOf(role);
  return rank === -1 ? undefined : rank;
}
