import { JWT, OAuth2Client, UserRefreshClient } from "google-auth-library";
import { type Clock, systemClock } from "#core/clock";
import { GoogleError } from "../errors.ts";
import { type Credentials, NO_DELEGATION, serviceAccountOf } from "./credentials.ts";
import { Federation } from "./federation.ts";
import type { Scope } from "./scopes.ts";
import { createTransporter } from "./transporter.ts";

export interface Access {
  credentials: Credentials;
  /** An origin, such as the simulator's, that replaces every Google host. */
  origin?: string | undefined;
  /** The timeout for each request, in milliseconds. Google's library has none of its own. */
  timeout?: number | undefined;
  /** The environment variables with the AWS credentials that federation uses to prove who we are. */
  env?: Record<string, string | undefined>;
  /** How many clients to cache, each with its access token. The least recently used is dropped first. */
  maxClients?: number | undefined;
  clock?: Clock;
}

/**
 * Makes and caches clients that act as a reader, through domain-wide delegation, or else as the credentials'
 * own account.
 */
export class Auth {
  /** aclwatch's own service account. */
  readonly self: string | undefined;
  /** For the pauses between tries. Tokens expire by the machine's clock. */
  readonly clock: Clock;
  readonly #create: (reader: string | undefined, scope: Scope) => OAuth2Client;
  readonly #clients = new Map<string, OAuth2Client>();
  readonly #maxClients: number;

  constructor(access: Access) {
    this.self = serviceAccountOf(access.credentials);
    this.clock = access.clock ?? systemClock;
    this.#create = clientFactory(access);
    this.#maxClients = access.maxClients ?? 500;
  }

  clientFor(reader: string | undefined, scope: Scope): OAuth2Client {
    const key = `${reader} ${scope}`;
    const client = this.#clients.get(key) ?? this.#create(reader, scope);
    this.#clients.delete(key);
    this.#clients.set(key, client);
    if (this.#clients.size > this.#maxClients) this.#clients.delete(this.#clients.keys().next().value ?? "");
    return client;
  }

  forget(reader: string | undefined, scope: Scope): void {
    this.#clients.delete(`${reader} ${scope}`);
  }
}

function clientFactory(access: Access): (reader: string | undefined, scope: Scope) => OAuth2Client {
  const { credentials } = access;
  const transporter = createTransporter(access.origin, access.timeout);
  switch (credentials.type) {
    case "service_account": {
      const { client_email: email, private_key: key } = credentials;
      return (subject, scope) => new JWT({ email, key, subject, scopes: [scope], transporter });
    }
    case "authorized_user": {
      const { client_id: clientId, client_secret: clientSecret, refresh_token: refreshToken } = credentials;
      const quotaProjectId = credentials.quota_project_id;
      return (reader) => {
        if (reader) throw new GoogleError("denied", "noDelegation", NO_DELEGATION);
        return new UserRefreshClient({ clientId, clientSecret, refreshToken, quotaProjectId, transporter });
      };
    }
    case "external_account": {
      const federation = new Federation(credentials, transporter, access.env ?? {});
      return (reader, scope) =>
        Object.assign(new OAuth2Client({ transporter }), {
          refreshHandler: () => federation.tokenFor(reader, scope),
        });
    }
  }
}
