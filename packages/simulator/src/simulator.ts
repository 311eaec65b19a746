import type { KeyPairKeyObjectResult } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import { aclRoutes } from "./acl.ts";
import { AuditLog } from "./audit.ts";
import { Federation } from "./auth/federation.ts";
import { OAuth } from "./auth/oauth.ts";
import { Channels } from "./channels.ts";
import { directoryRoutes } from "./directory.ts";
import { apiError } from "./errors.ts";
import { Faults } from "./faults.ts";
import { Quotas } from "./quotas.ts";
import type { Google } from "./route.ts";
import { Workspace } from "./workspace.ts";

export interface Simulator extends Google {
  /** The simulator's address, to be set as `ACLWATCH_GOOGLE_URL`. */
  url: string;
  federation: Federation;
  close(): Promise<void>;
}

/**
 * Starts a simulated Google, over HTTP on loopback. `now` is the clock of channels, quotas and the audit log, and `keys`
 * are the service account's.
 */
export async function startSimulator(
  now: () => number = Date.now,
  keys?: KeyPairKeyObjectResult,
): Promise<Simulator> {
  const workspace = new Workspace();
  const google: Google = {
    workspace,
    oauth: new OAuth(workspace, keys),
    channels: new Channels(now),
    faults: new Faults(),
    quotas: new Quotas(now),
    audit: new AuditLog(now),
  };
  const federation = new Federation(google.oauth);
  workspace.on("edit", (edit) => google.audit.record(edit));
  workspace.on("membership", (membership) => google.audit.recordMembership(membership));
  workspace.on("change", (calendarId) => google.channels.announce(calendarId));

  const app = new Hono()
    .post("/token", async (c) => {
      const form = new URLSearchParams(await c.req.text());
      return google.faults.serve({ method: "token", query: {}, at: Date.now() }, () =>
        google.oauth.exchange(form),
      );
    })
    .route("/v1", federation.routes(google.faults))
    .route("/calendar/v3", aclRoutes(google))
    .route("/", directoryRoutes(google))
    .notFound(() => apiError("notFound").reply);

  const server = createServer(
    { keepAliveTimeout: 0 },
    getRequestListener(app.fetch, { overrideGlobalObjects: false }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    ...google,
    federation,
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      google.channels.close();
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
