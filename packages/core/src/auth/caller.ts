export const CALLER_ROLES = ["admin", "reader"] as const;
export type CallerRole = (typeof CALLER_ROLES)[number];

/** Whom a request acts as. */
export interface Caller {
  /** A signed-in person's address, or `token:<name>`. */
  by: string;
  role: CallerRole;
  /** When the caller's token ends, if it does. */
  expiresAt?: number | undefined;
}

export function tokenCaller(name: string, role: CallerRole): Caller {
  return { by: `token:${name}`, role };
}
