import { once } from "node:events";
import type { ClientRequest, IncomingMessage } from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { parseRetryAfter, SECOND } from "#core/time";

// An import would also load Node's `fetch`, which takes a fifth of a short command's time.
const http = process.getBuiltinModule("node:http");

const CONNECT_TIMEOUT = 10 * SECOND;
const TIMEOUT = 35 * SECOND;

export interface Reply {
  status: number;
  text: string;
  retryAfter: number | undefined;
}

/** Sends one request and reads its reply. It avoids `fetch`, which reconnects forever to a proxy that hangs up. */
export async function exchange(method: string, url: URL, token: string, body?: object): Promise<Reply> {
  const signal = AbortSignal.timeout(TIMEOUT);
  const headers = {
    authorization: `Bearer ${token}`,
    "content-type": "application/json",
    "user-agent": "aclwatch",
  };
  const request: ClientRequest = (url.protocol === "https:" ? https : http)
    .request(url, { method, headers, signal, timeout: CONNECT_TIMEOUT })
    .on("timeout", () => request.socket?.connecting && request.destroy(new Error("No connection in time")))
    // Errors can be ignored here, because `once` or `text` throws them below.
    .on("error", () => {})
    .end(JSON.stringify(body));
  const [reply] = (await once(request, "response", { signal })) as [IncomingMessage];
  const retryAfter = parseRetryAfter(reply.headers["retry-after"], Date.now());
  return { status: reply.statusCode ?? 0, text: await text(reply), retryAfter };
}
