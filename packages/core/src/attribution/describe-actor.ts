import type { Actor } from "./actor.ts";

/** The audit log's words for Google's own Calendar apps, which a person operates. */
const GOOGLE_APPS = ["web", "android", "ios", "wear_os"];

export function actedInPerson({ app, via }: Actor): boolean {
  return !app && GOOGLE_APPS.includes(via ?? "");
}

/**
 * Says who made a change. Unless the user acted in person, it says "acting as": an administrator's tool or a
 * stolen key can act as anyone, and the audit log then names that user.
 */
export function describeActor(actor: Actor): string {
  const { app, email, via } = actor;
  if (actedInPerson(actor) || via === "aclwatch") return email;
  if (app) return `the application "${app}" acting as ${email}`;
  return via && via !== "not_set"
    ? `an application acting as ${email}`
    : `someone or something acting as ${email}`;
}

/** Says who made a change that aclwatch wrote. Nobody asks for an automatic revert. */
export function describeOurs({ requestedBy }: { requestedBy?: string | undefined }): string {
  return requestedBy ? `aclwatch, for ${requestedBy}` : "aclwatch";
}
