import type { Caller } from "#core/auth/caller";
import { isLive, type Session } from "#core/auth/session";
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

async function liveSession({ now, store }: Dependencies, secret: string): Promise<Session | undefined> {
  const session = await store.sessions.get(sha256(secret));
  return session && isLive(session, now()) ? session : undefined;
}

export async function callerOfSession(
  deps: Dependencies,
  signIn: SignIn,
  secret: string,
): Promise<Caller | undefined> {
  const session = await liveSession(deps, secret);
  const role = session?.issuer === signIn.issuer && roleOf(signIn, session.email);
  return session && role ? { by: session.email, role } : undefined;
}

export async function endSession(deps: Dependencies, secret: string): Promise<void> {
  const session = await liveSession(deps, secret);
  if (!session) return;
  await recorded(deps, session.email, { what: "sign-out" }, () =>
    deps.store.sessions.update(session, (current) => ({ ...current, signedOut: true })),
  );
}
