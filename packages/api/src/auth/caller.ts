// Finds out whom a request acts as, and refuses what that caller may not do.
import type { Context, MiddlewareHandler } from "hono";
import { HTTPException } from "hono/http-exception";
import { type Caller, tokenCaller } from "#core/auth/caller";
import type { SignIn } from "#core/auth/sign-in";
import { isSameSecret } from "#core/digest";
import { callerOfSession } from "#service/auth/sessions";
import { callerOfToken } from "#service/auth/tokens";
import type { Dependencies } from "#service/dependencies";
import { problem } from "../http/problem.ts";
import type { RoleFor } from "./roles.ts";
import { Site } from "./site.ts";

/** How callers may prove who they are, other than by named tokens. */
export interface AuthSettings {
  adminToken: string | undefined;
  readToken: string | undefined;
  signIn: SignIn | undefined;
  /** The dashboard's address. On AWS it is not known beforehand, and each request brings it. */
  baseUrl: string | undefined;
}

export function authenticate(deps: Dependencies, auth: AuthSettings, roleFor: RoleFor): MiddlewareHandler {
  const byToken = async (token: string): Promise<Caller | undefined> => {
    if (isSameSecret(token, auth.adminToken)) return tokenCaller("ACLWATCH_ADMIN_TOKEN", "admin");
    if (isSameSecret(token, auth.readToken)) return tokenCaller("ACLWATCH_READ_TOKEN", "reader");
    return callerOfToken(deps, token);
  };
  return async (c, next) => {
    const token = /^bearer +(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
    const caller = await (token ? byToken(token) : signedInAs(c, deps, auth));
    if (!caller) {
      const detail = token
        ? "The token is not valid."
        : "Sign in, or send a token: Authorization: Bearer <token>.";
      return problem(401, detail, { "www-authenticate": "Bearer" });
    }
    c.set("caller", caller);
    // A browser adds the cookie to any page's request, but a token only to ours.
    if (!token && !["GET", "HEAD"].includes(c.req.method)) new Site(c, auth.baseUrl).refuseOtherOrigins();
    if (roleFor(c) === "admin") requireAdmin(c);
    return next();
  };
}

export async function signedInAs(
  c: Context,
  deps: Dependencies,
  { baseUrl, signIn }: AuthSettings,
): Promise<Caller | undefined> {
  const secret = new Site(c, baseUrl).cookie("session");
  return signIn && secret ? callerOfSession(deps, signIn, secret) : undefined;
}

export function callerOf(c: Context): Caller {
  return c.get("caller");
}

export function requireAdmin(c: Context): void {
  if (callerOf(c).role !== "admin")
    throw new HTTPException(403, {
      message: "This takes the admin role: an admin token, or an admin's sign-in.",
    });
}
