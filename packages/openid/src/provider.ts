import * as client from "openid-client";
import * as z from "zod";
import { type Claims, type SignIn, tenantOf } from "#core/auth/sign-in";
import { truncate } from "#core/text";
import { SECOND } from "#core/time";
import { explain, ProviderError } from "./errors.ts";
import { fetchThroughProxy } from "./fetch.ts";

export { ProviderError };

/** A callback makes up to four requests, which must fit into the API function's timeout. */
const TIMEOUT_SECONDS = 6;
/** Anyone can ask to sign in, so a provider that is down is asked only this often. */
const RETRY_AFTER = 3 * SECOND;

const mismatchSchema = z.object({
  cause: z.object({ attribute: z.literal("issuer"), body: z.object({ issuer: z.string() }) }),
});

/** The random values that tie the provider's answer to the browser that asked. */
export interface Attempt {
  state: string;
  nonce: string;
  verifier: string;
}

/** An OpenID provider, used with the code flow. Every method throws ProviderError. */
export class Provider {
  readonly #settings: SignIn;
  readonly #now: () => number;
  #discovery: Promise<client.Configuration> | undefined;
  #failedAt: number | undefined;

  constructor(settings: SignIn, now: () => number = Date.now) {
    this.#settings = settings;
    this.#now = now;
  }

  /** What the provider says of itself. */
  metadata(): Promise<client.ServerMetadata> {
    return this.#use(async (configuration) => configuration.serverMetadata());
  }

  begin(redirectUri: string, prompt: string | undefined): Promise<{ url: URL; attempt: Attempt }> {
    return this.#use(async (configuration) => {
      const state = client.randomState();
      const nonce = client.randomNonce();
      const verifier = client.randomPKCECodeVerifier();
      const url = client.buildAuthorizationUrl(configuration, {
        redirect_uri: redirectUri,
        scope: "openid email",
        state,
        nonce,
        code_challenge: await client.calculatePKCECodeChallenge(verifier),
        code_challenge_method: "S256",
        ...(prompt && { prompt }),
      });
      return { url, attempt: { state, nonce, verifier } };
    });
  }

  finish(callback: URL, { nonce, state, verifier }: Attempt): Promise<Claims> {
    return this.#use(async (configuration) => {
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
      const tokens = await client.authorizationCodeGrant(configuration, callback, checks);
      const claims = tokens.claims();
      if (!claims) throw new ProviderError("The provider sent no ID token.");
      // Entra has no `email_verified`. Its own claim counts only in a signed token of the tenant that is configured.
      const tenant = tenantOf(configuration.serverMetadata().issuer);
      if (tenant && !("email_verified" in claims)) {
        const isVerified = claims.tid === tenant && ["true", "1"].includes(String(claims.xms_edov));
        return { email: claims.email, email_verified: isVerified, tenant };
      }
      // Google puts the address into the ID token. The standard lets a provider give it only when asked.
      const { email, email_verified } =
        claims.email && "email_verified" in claims
          ? claims
          : await client.fetchUserInfo(configuration, tokens.access_token, claims.sub);
      return { email, email_verified, hd: claims.hd };
    });
  }

  async #use<T>(work: (configuration: client.Configuration) => Promise<T>): Promise<T> {
    try {
      return await work(await this.#configuration());
    } catch (error) {
      throw explain(error);
    }
  }

  /** Requests share one reading of the provider's document, and for a while also its failure. */
  #configuration(): Promise<client.Configuration> {
    if (this.#failedAt !== undefined && Math.abs(this.#now() - this.#failedAt) >= RETRY_AFTER) {
      this.#discovery = undefined;
      this.#failedAt = undefined;
    }
    this.#discovery ??= discover(this.#settings)
      .catch((error) => rediscover(this.#settings, error))
      .catch((error) => {
        this.#failedAt = this.#now();
        throw error;
      });
    return this.#discovery;
  }
}

/** An issuer must be spelled as the provider does. A last slash is easily lost, so that alone is put right. */
function rediscover(settings: SignIn, error: unknown): Promise<client.Configuration> {
  const issuer = mismatchSchema.safeParse(error).data?.cause.body.issuer;
  if (!issuer) throw error;
  if (issuer.replace(/\/$/, "") === settings.issuer.replace(/\/$/, ""))
    return discover({ ...settings, issuer });
  throw new ProviderError(
    `The provider calls itself ${truncate(issuer, 200)}. If that is yours, make it signIn.issuer.`,
  );
}

function discover({ clientId, clientSecret, issuer }: SignIn): Promise<client.Configuration> {
  // The secret goes in the body where the provider allows that, as providers disagree on the header's encoding.
  const authenticate: client.ClientAuth = (server, ...rest) =>
    server.token_endpoint_auth_methods_supported?.includes("client_secret_post")
      ? client.ClientSecretPost(clientSecret)(server, ...rest)
      : client.ClientSecretBasic(clientSecret)(server, ...rest);
  return client.discovery(new URL(issuer), clientId, undefined, authenticate, {
    [client.customFetch]: fetchThroughProxy,
    timeout: TIMEOUT_SECONDS,
    // Without the first, the library relies on TLS, and does not check the ID token's signature.
    execute: [
      client.enableNonRepudiationChecks,
      ...(issuer.startsWith("http:") ? [client.allowInsecureRequests] : []),
    ],
  });
}
