import pMap from "p-map";
import type { Caller, Maker, Refusal } from "#core/auth/caller";
import type { Authority, Standing } from "#core/auth/standing";
import { expiryOf, hasExpired, namedTokenMaker, nameInToken, type Token, tokenText } from "#core/auth/token";
import { isSameSecret, newSecret, sha256 } from "#core/digest";
import { ConflictError, messageOf, NotFoundError } from "#core/errors";
import { firstOf, MINUTE } from "#core/time";
import type { Dependencies } from "../dependencies.ts";
import { convertOldTokens, traceMakers } from "../old-data/token-makers.ts";
import { type Page, takePage } from "../page.ts";
import { standingOfToken } from "./standing.ts";

/** A token's last use is stored at most this often, so that a busy script costs few writes. */
const LAST_USE_PRECISION = MINUTE;
const NOT_VALID = { refusal: "That token is not valid. Ask whoever runs aclwatch for one." };

/** One that has just been written has no `standing`: its maker is the caller, who is an admin. */
export type JudgedToken = Token & { standing?: Standing };

/** Returns the record and the token's text, which is stored nowhere. A revoked token's name may be used again. */
export async function createToken(
  { now, store }: Dependencies,
  { by, makers }: Caller,
  wanted: Pick<Token, "id" | "role" | "expiresAt">,
): Promise<{ token: Token; text: string }> {
  const text = tokenText(wanted.id, newSecret());
  const fresh = { ...wanted, hash: sha256(text), createdAt: now(), createdBy: by, makers, revision: 0 };
  const token = await store.tokens.update({ ...fresh, hash: undefined }, (current) => {
    // The hash is ours if the write succeeded and its reply was lost.
    if (current.hash === fresh.hash) return current;
    if (current.hash) throw new ConflictError(`There is a token named ${wanted.id}. Revoke it first.`);
    return fresh;
  });
  return { token, text };
}

async function findToken({ store }: Dependencies, name: string): Promise<Token> {
  const token = await store.tokens.get(name);
  if (!token?.hash) throw new NotFoundError(`There is no token named ${name}.`);
  return token;
}

export async function revokeToken(deps: Dependencies, name: string): Promise<Token> {
  return deps.store.tokens.update(await findToken(deps, name), (current) => ({
    ...current,
    hash: undefined,
  }));
}

/** From now on the token is as if the caller had made it. The tokens that it has made keep their makers. */
export async function takeOverToken(deps: Dependencies, caller: Caller, name: string): Promise<Token> {
  const token = await findToken(deps, name);
  const { hash, id } = token;
  if (hasExpired(token, deps.now())) throw new ConflictError(`The token ${id} has expired. Make a new one.`);
  if (caller.makers.some((maker) => maker.kind === "named-token" && maker.mark === hash))
    throw new ConflictError(
      `The token ${id} cannot be taken over with itself, or with a token that it made.`,
    );
  return deps.store.tokens.update(token, (current) => {
    if (current.hash !== hash) throw new ConflictError(`The token ${id} has just been revoked.`);
    return { ...current, makers: caller.makers, expiresAt: firstOf([current.expiresAt, caller.expiresAt]) };
  });
}

export async function listTokens(
  deps: Dependencies,
  authority: Authority,
  limit: number,
  from?: string,
): Promise<Page<JudgedToken>> {
  // The index may still list one that has just been revoked.
  const page = await takePage(deps.store.tokens.list({ from, pageSize: limit + 1 }), limit, {
    keep: ({ hash }) => Boolean(hash),
  });
  if (page.items.some(({ makers }) => !makers)) await convertOldTokens(deps, authority);
  const items = await pMap(page.items, (token) => judgeToken(deps, authority, token), { concurrency: 10 });
  return { ...page, items };
}

async function judgeToken(
  deps: Dependencies,
  authority: Authority,
  token: Token,
): Promise<Token & { makers: Maker[]; standing: Standing }> {
  const makers = token.makers ?? (await traceMakers(deps, authority, token));
  return { ...token, makers, standing: await standingOfToken(deps, authority, token.role, makers) };
}

export async function callerOfToken(
  deps: Dependencies,
  authority: Authority,
  text: string,
): Promise<Caller | Refusal> {
  const name = nameInToken(text);
  const token = name ? await deps.store.tokens.get(name) : undefined;
  if (!token || !isSameSecret(sha256(text), token.hash) || hasExpired(token, deps.now())) return NOT_VALID;
  if (!token.makers) await convertOldTokens(deps, authority);
  const { makers, standing } = await judgeToken(deps, authority, token);
  if (!standing.role)
    return {
      refusal: `That token has lapsed, as ${standing.cause}. An admin can take it over with: aclwatch tokens take-over ${name}`,
    };
  await noteUse(deps, token);
  const self = namedTokenMaker(token);
  return { by: self.by, ...standing, makers: [self, ...makers], expiresAt: token.expiresAt };
}

async function noteUse({ log, now, store }: Dependencies, token: Token): Promise<void> {
  const at = now();
  const isNoted = ({ hash, lastUsedAt = 0 }: Token): boolean =>
    hash !== token.hash || Math.abs(at - lastUsedAt) < LAST_USE_PRECISION;
  await store.tokens
    .update(token, (current) => (isNoted(current) ? current : { ...current, lastUsedAt: at }))
    .catch((error) => log.warn("A token's last use was not stored", { error: messageOf(error) }));
}

interface TokenLife {
  expiresAt: number | undefined;
  warnings: string[];
}

/** A new token lives as long as was asked, but no longer than its maker does. */
export function lifeOfToken(maker: Caller, expires: string | null | undefined, now: number): TokenLife {
  const asked = typeof expires === "string" ? expiryOf(expires, now) : undefined;
  const expiresAt = firstOf([asked, maker.expiresAt]);
  const warnings =
    expiresAt === asked ? [] : [`Its life was cut short: it cannot outlast ${maker.by}, which made it.`];
  return { expiresAt, warnings };
}
