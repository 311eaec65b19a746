/** The states of an account with which nobody can sign in. */
export const CLOSED_LABELS = { suspended: "suspended", gone: "deleted" } as const;
export type Closed = keyof typeof CLOSED_LABELS;
