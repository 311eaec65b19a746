// Stands between the SDK and an emulator, for the tests of the SDK's own part, and for the benchmarks.
import { createServer, request as forward } from "node:http";
import { buffer } from "node:stream/consumers";
import { listen } from "#local/listen";
import { faultFor } from "./seam.ts";
import { closing } from "./servers.ts";

/** Sends a request on to the emulator: directly if that runs in this process, and else over HTTP. */
function send({ answer, credentials, endpoint }, headers, body) {
  const authorization = headers.authorization.replace(
    /Credential=\w+/,
    `Credential=${credentials.accessKeyId}`,
  );
  const all = { ...headers, authorization, "content-length": Buffer.byteLength(body) };
  if (answer) return answer(all, body);
  return new Promise((resolve, reject) => {
    const onReply = async (reply) =>
      resolve({ status: reply.statusCode, body: (await buffer(reply)).toString() });
    forward(endpoint, { method: "POST", headers: all }, onReply).on("error", reject).end(body);
  });
}

/**
 * Returns a function that answers a request, after applying the first fault that matches. Faults are as in `seam.ts`,
 * with AWS's names and formats, and with the `status` and `error` of a failure.
 */
export function interceptor(access, calls, faults) {
  return async (headers, text) => {
    const target = headers["x-amz-target"];
    const input = target ? JSON.parse(text) : Object.fromEntries(new URLSearchParams(text));
    const call = {
      service: headers.authorization.split("/")[3],
      action: target?.split(".")[1] ?? input.Action,
      input,
    };
    calls.push(call);
    const fault = faultFor(call, faults);

    const pass = async (changed) => JSON.parse((await send(access, headers, JSON.stringify(changed))).body);
    const failure = {
      status: fault?.status ?? 400,
      body: JSON.stringify({ __type: fault?.error ?? "InjectedFault", message: "Injected" }),
    };
    await fault?.before?.(call);
    let answer = failure;
    if (fault?.reply) answer = { status: 200, body: JSON.stringify(await fault.reply(input, pass)) };
    else if (fault?.fail !== "before") answer = await send(access, headers, text);
    await fault?.after?.(call);
    if (fault?.fail) answer = failure;
    call.output = answer.body;
    return { ...answer, headers: { "content-type": target ? "application/x-amz-json-1.0" : "text/xml" } };
  };
}

/** Serves the interceptor over HTTP, for a process of its own or a benchmark. */
export async function awsProxy(access, calls = [], faults = []) {
  const intercept = interceptor(access, calls, faults);
  const server = createServer(async (request, response) => {
    try {
      const { body, headers, status } = await intercept(request.headers, (await buffer(request)).toString());
      response.writeHead(status, headers).end(body);
    } catch {
      response.destroy();
    }
  });
  const { url } = closing(await listen(server));
  return { access: { ...access, endpoint: url }, calls, faults };
}

/**
 * Client options with which the SDK hands each request to `intercept` directly. It still builds, retries and parses as
 * ever, but sockets and signatures would take most of the tests' time.
 */
export function shortCut({ credentials, endpoint, region }, service, intercept) {
  const authorization = `AWS4-HMAC-SHA256 Credential=key/20260101/${region}/${service}/aws4_request, SignedHeaders=host, Signature=0`;
  const handler = {
    async handle({ body, headers }) {
      const text = typeof body === "string" ? body : new TextDecoder().decode(body);
      const reply = await intercept({ ...headers, authorization, "x-amz-date": "20260101T000000Z" }, text);
      return {
        response: { statusCode: reply.status, headers: reply.headers, body: Buffer.from(reply.body) },
      };
    },
  };
  const extension = { configure: (settings) => settings.setHttpHandler(handler) };
  return {
    credentials,
    endpoint,
    region,
    signer: { sign: async (request) => request },
    extensions: [extension],
  };
}
