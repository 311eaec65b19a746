import { createServer } from "node:http";
import { expect, test } from "vitest";
import { Client } from "#cli/client/client";
import { retryWait } from "#core/api-retry";
import { listen } from "#local/listen";
import { cliAt, clientEnv, start } from "#test/cli";
import { closing } from "#test/servers";

const plan = (client, apply) => client.ask("POST /v1/calendars/{id}/restore", { id: "a" }, { apply });
const read = (client) => client.get("GET /v1/calendars", {});
const AN_HOUR = { "retry-after": "3600" };

/** An empty API behind a Function URL, which first gives the answers in `script`. */
async function gateway(script, headers) {
  const self = { requests: 0 };
  const server = createServer((request, response) => {
    self.requests++;
    const status = script.shift() ?? 200;
    const body =
      status === 200
        ? { items: [], unknowns: [], warnings: [], now: new Date() }
        : { message: "Rate Exceeded." };
    if (status === "drop") request.socket.destroy();
    else response.writeHead(status, headers).end(JSON.stringify(body));
  });
  const { url } = closing(await listen(server));
  return Object.assign(self, { url, client: new Client(clientEnv(url)) });
}

test("verify outlasts a 429", async () => {
  const { url } = await gateway([429]);
  expect(await cliAt(url)("verify")).toMatchObject({ code: 0, stderr: expect.stringContaining("intact") });
});

test.each([429, 502, 503, 504])("a plan is asked for again after a %i", async (status) => {
  const { client } = await gateway([status]);
  expect(await plan(client, false)).toMatchObject({ items: [] });
});

test("waits grow up to a limit, vary, and come on top of Retry-After", () => {
  expect(retryWait(1)).toBeLessThan(retryWait(3));
  expect(retryWait(99)).toBeLessThanOrEqual(6000);
  expect(retryWait(1)).not.toBe(retryWait(1));
  expect(retryWait(1, 9000)).toBeGreaterThan(9000);
});

test("a read that cannot wait as long as it is asked to names the cause", async () => {
  const { client } = await gateway([429], AN_HOUR);
  await expect(read(client)).rejects.toThrow("The API is getting too many requests (429). Try again later.");
});

test("a write is repeated after a 429, unless the wait is too long", async () => {
  const api = await gateway([429, 429], { "retry-after": "0" });
  expect(await plan(api.client, true)).toMatchObject({ items: [] });
  expect(api.requests).toBe(3);
  const { client } = await gateway([429], AN_HOUR);
  await expect(plan(client, true)).rejects.toThrow("(429). This request was not carried out");
});

test.each([
  [503, /\(503\)\. The request may have been carried out/],
  [504, /\(504\)\. The request may have been carried out/],
  ["drop", /^Lost the connection .* may have been carried out/],
])("a write is not repeated after a %s", async (answer, message) => {
  const api = await gateway([answer, answer]);
  await expect(plan(api.client, true)).rejects.toThrow(message);
  await expect(api.client.write("POST /v1/alerts/test", {}, {})).rejects.toThrow(message);
  expect(api.requests).toBe(2);
});

test("a wrong URL fails at once, but a lost connection to a server that has answered is made again", async () => {
  const { client } = await gateway(["drop", 404, "drop"]);
  await expect(read(client)).rejects.toThrow("is ACLWATCH_URL right?");
  await expect(read(client)).rejects.toThrow("Check ACLWATCH_URL");
  expect(await read(client)).toMatchObject({ items: [] });
});

test("--follow waits for as long as it is asked to, even at its start, and says so", async () => {
  const api = await gateway([429], AN_HOUR);
  const { output } = start(["changes", "--follow"], { env: clientEnv(api.url) });
  await expect.poll(() => output.stderr).toBe("The API is getting too many requests (429). Still trying.\n");
  expect(api.requests).toBe(1);
});
