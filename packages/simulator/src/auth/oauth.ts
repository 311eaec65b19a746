import { generateKeyPairSync, type KeyPairKeyObjectResult, randomUUID, sign, verify } from "node:crypto";
import * as z from "zod";
import { apiError, type TokenError, tokenError } from "../errors.ts";
import type { Workspace } from "../workspace.ts";

const SCOPE_PREFIX = "https://www.googleapis.com/auth/";
const TOKEN_URL = "https://oauth2.googleapis.com/token";
const TOKEN_SECONDS = 3600;
const OAUTH_CLIENT = {
  client_id: "simulated.apps.googleusercontent.com",
  client_secret: "simulated-client-secret",
};

const claimsSchema = z.object({
  iss: z.string(),
  sub: z.string().optional(),
  scope: z.string().min(1),
  aud: z.literal(TOKEN_URL),
  iat: z.number(),
  exp: z.number(),
});

/** Google's token endpoint, for one service account and one OAuth client. */
export class OAuth {
  readonly email = "aclwatch@simulated-project.iam.gserviceaccount.com";
  readonly clientId = "100000000000000000001";
  /** The scopes that the Admin console grants for domain-wide delegation, without `SCOPE_PREFIX`. */
  delegatedScopes = [
    "admin.directory.group.readonly",
    "calendar.acls.readonly",
    "calendar.acls",
    "calendar.calendars",
    "calendar.calendarlist.readonly",
    "admin.directory.user.readonly",
    "admin.directory.resource.calendar.readonly",
    "admin.reports.audit.readonly",
  ];
  /** The error for a scope that is not delegated. Google answers either this or `access_denied`. */
  missingScopeError: TokenError = "unauthorized_client";
  revoked = false;
  /** Every scope that was ever asked for. */
  readonly requestedScopes = new Set<string>();

  readonly #keys: KeyPairKeyObjectResult;
  readonly #tokens = new Map<
    string,
    { caller: string; ofUser: boolean; scopes: string[]; expiresAt: number }
  >();
  readonly #consents = new Map<string, { user: string; scopes: string[] }>();
  readonly #workspace: Workspace;

  constructor(workspace: Workspace, keys = generateKeyPairSync("rsa", { modulusLength: 2048 })) {
    this.#keys = keys;
    this.#workspace = workspace;
  }

  /** The JSON key file, as the Cloud console gives it. */
  serviceAccountKey(): Record<string, string> {
    return {
      type: "service_account",
      project_id: "simulated-project",
      private_key_id: "simulated",
      private_key: this.#keys.privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
      client_email: this.email,
      client_id: this.clientId,
      token_uri: TOKEN_URL,
    };
  }

  /** The credentials file of a user who has consented to `scopes`. */
  authorizedUser(user: string, scopes = ["calendar.acls.readonly"]): Record<string, string> {
    const refresh_token = `1//${randomUUID()}`;
    this.#consents.set(refresh_token, { user, scopes });
    return { type: "authorized_user", ...OAUTH_CLIENT, refresh_token };
  }

  /** Signs a JWT as the service account, as IAM's `signJwt` does for callers who hold no key. */
  signJwt(payload: string): string {
    const signed = ['{"alg":"RS256","typ":"JWT"}', payload]
      .map((part) => Buffer.from(part).toString("base64url"))
      .join(".");
    return `${signed}.${sign("sha256", Buffer.from(signed), this.#keys.privateKey).toString("base64url")}`;
  }

  /** Invalidates every access token before it expires. */
  forgetTokens(): void {
    this.#tokens.clear();
  }

  exchange(form: URLSearchParams): Response {
    if (form.get("grant_type") === "refresh_token") return this.#refresh(form);
    if (form.get("grant_type") !== "urn:ietf:params:oauth:grant-type:jwt-bearer") {
      throw tokenError("unsupported_grant_type", "Invalid grant_type");
    }
    const { sub, scope } = this.#verify(form.get("assertion") ?? "");
    const scopes = scope.split(" ").map((name) => name.replace(SCOPE_PREFIX, ""));
    for (const name of scopes) this.requestedScopes.add(name);
    if (sub && sub !== this.email) {
      const user = this.#workspace.users.get(sub);
      const isOurs = this.#workspace.users
        .keys()
        .some((email) => email.endsWith(sub.slice(sub.indexOf("@"))));
      const granted = scopes.every((name) => this.delegatedScopes.includes(name));
      if (isOurs && !user) throw tokenError("invalid_grant", "Invalid email or User ID");
      if (user?.tokenError) throw tokenError(user.tokenError, "Account restricted");
      if (!user || !granted)
        throw tokenError(user ? this.missingScopeError : "unauthorized_client", "Client not authorized.");
    }
    return Response.json(this.issue(sub ?? this.email, scopes));
  }

  /** Returns who is calling. Throws unless their token is valid and has one of the `accepted` scopes. */
  authorize(header: string | undefined, accepted: string[]): string {
    const token = this.#tokens.get(header?.replace("Bearer ", "") ?? "");
    if (!token || token.expiresAt < Date.now() || this.revoked) throw apiError("authError");
    if (token.ofUser && !this.#workspace.users.has(token.caller)) throw apiError("authError");
    if (!token.scopes.some((scope) => accepted.includes(scope))) throw apiError("insufficientPermissions");
    return token.caller;
  }

  issue(caller: string, names: string[]): { access_token: string; token_type: string; expires_in: number } {
    const token = `ya29.${randomUUID()}`;
    const scopes = names.map((name) => name.replace(SCOPE_PREFIX, ""));
    this.#tokens.set(token, {
      caller,
      ofUser: this.#workspace.users.has(caller),
      scopes,
      expiresAt: Date.now() + TOKEN_SECONDS * 1000,
    });
    return { access_token: token, token_type: "Bearer", expires_in: TOKEN_SECONDS };
  }

  #refresh(form: URLSearchParams): Response {
    if (Object.entries(OAUTH_CLIENT).some(([name, value]) => form.get(name) !== value)) {
      throw tokenError("invalid_client", "Unauthorized");
    }
    const consent = this.#consents.get(form.get("refresh_token") ?? "");
    if (!consent || this.revoked) throw tokenError("invalid_grant", "Token has been expired or revoked.");
    const scope = consent.scopes.map((name) => SCOPE_PREFIX + name).join(" ");
    return Response.json({ ...this.issue(consent.user, consent.scopes), scope });
  }

  #verify(jwt: string): z.infer<typeof claimsSchema> {
    const [header, payload = "", signature = ""] = jwt.split(".");
    const signed = verify(
      "sha256",
      Buffer.from(`${header}.${payload}`),
      this.#keys.publicKey,
      Buffer.from(signature, "base64url"),
    );
    if (!signed || this.revoked) throw tokenError("invalid_grant", "Invalid JWT Signature.");
    const claims = claimsSchema.safeParse(JSON.parse(Buffer.from(payload, "base64url").toString())).data;
    if (claims?.iss !== this.email)
      throw tokenError("invalid_grant", "Invalid JWT: check iss, aud and scope.");
    const now = Date.now() / 1000;
    if (claims.exp < now || claims.iat > now + 300 || claims.exp - claims.iat > TOKEN_SECONDS) {
      throw tokenError(
        "invalid_grant",
        "Invalid JWT: Token must be a short-lived token and in a reasonable timeframe.",
      );
    }
    return claims;
  }
}
