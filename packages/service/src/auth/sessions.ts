import type { Caller, Person } from "#core/auth/caller";
import { isLive } from "#core/auth/session";
import type { SignIn } from "#core/auth/sign-in";
import type { Authority } from "#core/auth/standing";
import { newSecret, sha256 } from "#core/digest";
import { eraAt } from "#core/people/account";
import type { Dependencies } from "../dependencies.ts";
import { recorded } from "./activity.ts";
import { standingOf } from "./standing.ts";

/** Returns the secret for the cookie. */
export async function startSession(
  deps: Dependencies,
  { issuer }: SignIn,
  { by: email, era, isUnvouched }: Person,
  warning?: string,
): Promise<string> {
  const secret = newSecret();
  const session = { id: sha256(secret), email, issuer, startedAt: deps.now(), era, isUnvouched, revision: 0 };
  await recorded(deps, email, { what: "sign-in", detail: warning ?? null }, () =>
    deps.store.sessions.create(session),
  );
  return secret;
}

export async function callerOfSession(
  deps: Dependencies,
  authority: Authority,
  secret: string,
): Promise<Caller | undefined> {
  const session = await deps.store.sessions.get(sha256(secret));
  if (!session || !isLive(session, deps.now()) || session.issuer !== authority.signIn?.issuer)
    return undefined;
  const { email: by, isUnvouched, startedAt } = session;
  const era = session.era ?? eraAt(await deps.store.accounts.get(by), startedAt);
  const person: Person = { kind: "person", by, era, isUnvouched };
  const { role } = await standingOf(deps, authority, person);
  return role && { by, role, makers: [person] };
}

export async function endSession(deps: Dependencies, secret: string): Promise<void> {
  const session = await deps.store.sessions.get(sha256(secret));
  // One that seems to have run out is ended too, as the clock may be wrong.
  if (!session || session.signedOut) return;
  await recorded(deps, session.email, { what: "sign-out" }, () =>
    deps.store.sessions.update(session, (current) => ({ ...current, signedOut: true })),
  );
}
