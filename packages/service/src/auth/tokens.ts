import { type Caller, tokenCaller } from "#core/auth/caller";
import { nameInToken, type Token, tokenText } from "#core/auth/token";
import { isSameSecret, newSecret, sha256 } from "#core/digest";
import { ConflictError, messageOf, NotFoundError } from "#core/errors";
import { MINUTE } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { type Page, takePage } from "../page.ts";

/** A token's last use is stored at most this often, so that a busy script costs few writes. */
const LAST_USE_PRECISION = MINUTE;

/** Returns the record and the token's text, which is stored nowhere. A revoked token's name may be used again. */
export async function createToken(
  { now, store }: Dependencies,
  wanted: Pick<Token, "id" | "role" | "expiresAt" | "createdBy">,
): Promise<{ token: Token; text: string }> {
  const text = tokenText(wanted.id, newSecret());
  const fresh = { ...wanted, hash: sha256(text), createdAt: now(), revision: 0 };
  const token = await store.tokens.update({ ...fresh, hash: undefined }, (current) => {
    // The hash is ours if the write succeeded and its reply was lost.
    if (current.hash === fresh.hash) return current;
    if (current.hash) throw new ConflictError(`There is a token named ${wanted.id}. Revoke it first.`);
    return fresh;
  });
  return { token, text };
}

export async function revokeToken({ store }: Dependencies, name: string): Promise<Token> {
  const token = await store.tokens.get(name);
  if (!token?.hash) throw new NotFoundError(`There is no token named ${name}.`);
  return store.tokens.update(token, (current) => ({ ...current, hash: undefined }));
}

export function listTokens({ store }: Dependencies, limit: number, from?: string): Promise<Page<Token>> {
  // The index may still list one that has just been revoked.
  return takePage(store.tokens.list({ from, pageSize: limit + 1 }), limit, {
    keep: ({ hash }) => Boolean(hash),
  });
}

export async function callerOfToken(
  { log, now, store }: Dependencies,
  text: string,
): Promise<Caller | undefined> {
  const name = nameInToken(text);
  const token = name ? await store.tokens.get(name) : undefined;
  const at = now();
  if (!token || !isSameSecret(sha256(text), token.hash) || (token.expiresAt ?? at + 1) <= at)
    return undefined;
  const isNoted = ({ hash, lastUsedAt = 0 }: Token): boolean =>
    hash !== token.hash || Math.abs(at - lastUsedAt) < LAST_USE_PRECISION;
  await store.tokens
    .update(token, (current) => (isNoted(current) ? current : { ...current, lastUsedAt: at }))
    .catch((error) => log.warn("A token's last use was not stored", { error: messageOf(error) }));
  return { ...tokenCaller(token.id, token.role), expiresAt: token.expiresAt };
}
