import type { IncomingMessage, RequestListener } from "node:http";
import { buffer } from "node:stream/consumers";
import type {
  APIGatewayProxyEventV2 as Event,
  APIGatewayProxyStructuredResultV2 as Result,
} from "aws-lambda";

/** Lambda's limit on a request and on a reply. */
const MAX_PAYLOAD_BYTES = 6 * 1024 * 1024;
const TOO_LARGE: Result = {
  statusCode: 413,
  headers: { "content-type": "application/problem+json" },
  body: JSON.stringify({
    type: "about:blank",
    title: "Payload Too Large",
    status: 413,
    detail: "The body is over the limit of 64 KiB, or of 5 MiB for a config's check and for /amend.",
  }),
};

/** Does what a Function URL does: an HTTP request becomes an event, and the result a reply. */
export function gateway(invoke: (event: Event) => Promise<Result>): RequestListener {
  const respond = async (request: IncomingMessage): Promise<Result> => {
    if (Number(request.headers["content-length"]) > MAX_PAYLOAD_BYTES) return TOO_LARGE;
    const body = await buffer(upTo(MAX_PAYLOAD_BYTES, request));
    if (body.length > MAX_PAYLOAD_BYTES) return TOO_LARGE;
    const result = await invoke(eventOf(request, body));
    return Buffer.byteLength(JSON.stringify(result)) > MAX_PAYLOAD_BYTES ? { statusCode: 502 } : result;
  };
  return async (request, response) => {
    const result = await respond(request).catch((): Result => ({ statusCode: 502 }));
    for (const [name, value] of Object.entries(result.headers ?? {})) response.setHeader(name, String(value));
    if (result.cookies) response.setHeader("set-cookie", result.cookies);
    response.statusCode = result.statusCode ?? 200;
    response.end(Buffer.from(result.body ?? "", result.isBase64Encoded ? "base64" : "utf8"));
  };
}

/** Yields the request's body, and stops after the chunk that takes it past `limit` bytes. */
async function* upTo(limit: number, request: IncomingMessage): AsyncGenerator<Buffer> {
  let length = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    yield chunk;
    length += chunk.length;
    if (length > limit) return;
  }
}

export function eventOf(
  request: Pick<IncomingMessage, "url" | "method" | "headers">,
  body = Buffer.alloc(0) as Buffer,
): Event {
  const [rawPath = "/", ...query] = (request.url ?? "/").split("?");
  const headers = Object.fromEntries(
    Object.entries(request.headers).map(([name, value]) => [name, String(value)]),
  );
  const http = {
    method: request.method ?? "GET",
    path: rawPath,
    protocol: "HTTP/1.1",
    sourceIp: "127.0.0.1",
  };
  return {
    version: "2.0",
    routeKey: "$default",
    rawPath,
    rawQueryString: query.join("?"),
    headers,
    cookies: request.headers.cookie?.split("; "),
    requestContext: { domainName: "localhost", http, timeEpoch: Date.now() } as Event["requestContext"],
    body: body.length > 0 ? body.toString("base64") : undefined,
    isBase64Encoded: body.length > 0,
  };
}
