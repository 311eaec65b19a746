// Every server that is started here closes when the test that started it ends.
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { onTestFinished } from "vitest";
import { listen } from "#local/listen";
import { Rejection } from "#simulator/errors";
import { startSimulator } from "#simulator/simulator";
import { ADMIN, CEO, CFO } from "./factories.ts";

// Every access token costs a signature, which a short key makes much cheaper.
const KEYS = generateKeyPairSync("rsa", { modulusLength: 1024 });

export function closing(server) {
  onTestFinished(() => server.close());
  return server;
}

/** A Workspace with an administrator and two users. */
export async function google(now) {
  const simulator = closing(await startSimulator(now, KEYS));
  simulator.workspace.addUser(ADMIN, { admin: true });
  simulator.workspace.addUser(CEO);
  simulator.workspace.addUser(CFO);
  return {
    ...simulator,
    env: {
      ACLWATCH_GOOGLE_URL: simulator.url,
      ACLWATCH_GOOGLE_CREDENTIALS: JSON.stringify(simulator.oauth.serviceAccountKey()),
    },
    share: (id, roles, by) => simulator.workspace.share(id, roles, by),
    /** Refuses the calendar to every reader, until `faults.clear()`. */
    refuse: (calendarId) =>
      simulator.faults.add({
        method: "acl.list",
        calendarId,
        error: "forbidden",
        times: Number.POSITIVE_INFINITY,
      }),
    /** Answers 503 to the calls that `picks` chooses, with a Retry-After so long that they are not repeated. */
    fail: (method, picks) =>
      simulator.faults.add({
        method,
        times: Number.POSITIVE_INFINITY,
        after(call) {
          if (picks(call))
            throw new Rejection(new Response(null, { status: 503, headers: { "retry-after": "60" } }));
        },
      }),
    roles: (id) => Object.fromEntries(simulator.workspace.calendars.get(id).rules),
    calls: (method, id) =>
      simulator.faults.calls.filter((call) => call.method === method && (!id || call.calendarId === id)),
  };
}

/** Starts an alert destination that records requests. It gives the answers in `script` first, then `status`. */
export async function receiver(name = "siem", type = "webhook", now = () => Date.now()) {
  const secret = `whsec_${randomBytes(32).toString("base64")}`;
  const self = { requests: [], script: [], status: 200 };
  const server = createServer(async (request, response) => {
    const entry = { headers: request.headers, body: await text(request), at: now() };
    self.requests.push(entry);
    const answer = self.script.shift() ?? self.status;
    if (answer === "hang") return;
    entry.status = answer.status ?? answer;
    response.writeHead(entry.status, answer.headers).end(answer.body);
  });
  const url = `${closing(await listen(server)).url}/hook/secret-path`;
  const accepted = () => self.requests.filter(({ status }) => status < 300);
  return Object.assign(self, {
    url,
    destination: type === "webhook" ? { name, type, url, secret } : { name, type, url },
    accepted,
    /** The events of the accepted requests. Throws unless every signature verifies. */
    events: () => accepted().map(({ body, headers }) => new Webhook(secret).verify(body, headers)),
    ids: () => self.requests.map(({ headers }) => headers["webhook-id"]),
  });
}
