import type { Caller } from "#core/auth/caller";
import { isLive } from "#core/auth/session";
import { roleOf, type SignIn } from "#core/auth/sign-in";
import { newSecret, sha256 } from "#core/digest";
import { recorded } from "../activity/record.ts";
import type { Dependencies } from "../dependencies.ts";

/** Returns the secret for the cookie. */
export async function startSession(
  deps: Dependencies,
  { issuer }: SignIn,
  { email, warning }: { email: string; warning?: string },
): Promise<string> {
  const secret = newSecret();
  const session = { id: sha256(secret), email, issuer, startedAt: deps.now(), revision: 0 };
  await recorded(deps, email, { what: "sign-in", detail: warning ?? null }, () =>
    deps.store.sessions.create(session),
  );
  return secret;
}

export async function callerOfSession(
  { now, store }: Dependencies,
  signIn: SignIn,
  secret: string,
): Promise<Caller | undefined> {
  const session = await store.sessions.get(sha256(secret));
  if (!session || !isLive(session, now())) return undefined;
  const role = session.issuer === signIn.issuer && roleOf(signIn, session.email);
  return role ? { by: session.email, role } : undefined;
}

export async function endSession(deps: Dependencies, secret: string): Promise<void> {
  const session = await deps.store.sessions.get(sha256(secret));
  // One that seems to have run out is ended too, as the clock may be wrong.
  if (!session || session.signedOut) return;
  await recorded(deps, session.email, { what: "sign-out" }, () =>
    deps.store.sessions.update(session, (current) => ({ ...current, signedOut: true })),
  );
}
