import { createHash } from "node:crypto";
import dns from "node:dns";
import { mkdirSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import tls from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { Topics } from "#aws/topics";
import { sampleEvent } from "#core/alerts/build-event";
import { composeMessage } from "#core/alerts/compose-message";
import { systemClock } from "#core/clock";
import { codeOf } from "#core/errors";
import { proxySettings } from "#core/proxy";
import { useProxy } from "#functions/runtime/proxy";
import { createTransporter } from "#google/auth/transporter";
import { listen } from "#local/listen";
import { fetchThroughProxy } from "#openid/fetch";
import { send } from "#service/alerts/send";
import { OAuth } from "#simulator/auth/oauth";
import { Workspace } from "#simulator/workspace";
import { selfSigned } from "#test/certificate";
import { clientEnv, folderWith, MAIN, run } from "#test/cli";
import { freePort } from "#test/ports";
import { closing } from "#test/servers";

const HOST = "eu.hooks.example";
const IDENTITY = selfSigned([HOST, "localhost"]);
const LOGIN = "me:p%40ss-secret";
const ALERT = { id: "1", event: sampleEvent(0), message: composeMessage(sampleEvent(0)) };
const TOPIC = { type: "sns", topicArn: "arn:aws:sns:eu-west-1:123456789012:alerts" };
const CREDENTIALS = { accessKeyId: "test", secretAccessKey: "test" };

/** Stands in for DNS, so that a call that goes round the proxy fails as DIRECT and asks nobody. */
function lookup(host, options, done) {
  if (!["localhost", "127.0.0.1"].includes(host)) done(Object.assign(new Error(host), { code: "DIRECT" }));
  else if (options.all) done(null, [{ address: "127.0.0.1", family: 4 }]);
  else done(null, "127.0.0.1", 4);
}

/** A proxy that wants a password, and leads every tunnel to one TLS server. */
async function office() {
  const answer = (request, response) =>
    response.end(
      request.url === "/"
        ? "<PublishResponse><PublishResult/></PublishResponse>"
        : '{"items":[],"unknowns":[],"warnings":[]}',
    );
  const { port } = new URL(closing(await listen(https.createServer(IDENTITY, answer))).url);
  const self = {
    tunnels: [],
    refusal: undefined,
    port,
    plain: closing(await listen(http.createServer(answer))),
  };
  const proxy = http.createServer().on("connect", ({ url, headers }, socket) => {
    self.tunnels.push(url);
    onTestFinished(() => socket.destroy());
    const refusal = headers["proxy-authorization"] === `Basic ${btoa("me:p@ss-secret")}` ? self.refusal : 407;
    socket.on("error", () => {});
    if (refusal === "hang up") socket.end();
    else socket.write(`HTTP/1.1 ${refusal ?? 200} Said\r\n\r\n`);
    if (!refusal) pipeline(socket, connect(port, "127.0.0.1"), socket, () => {});
  });
  const { host } = new URL(closing(await listen(proxy)).url);
  return Object.assign(self, { host, url: `http://${LOGIN}@${host}` });
}

/** Sets this process up as the CLI sets up its own. */
function workBehind(variables, trusted = [IDENTITY.cert]) {
  for (const name of ["https_proxy", "http_proxy", "no_proxy"])
    for (const spelling of [name, name.toUpperCase()]) vi.stubEnv(spelling, variables[spelling]);
  const authorities = tls.getCACertificates();
  const stub = vi.spyOn(dns, "lookup").mockImplementation(lookup);
  tls.setDefaultCACertificates(trusted);
  const { globalAgent } = https;
  useProxy(process.env);
  onTestFinished(() => {
    https.globalAgent = globalAgent;
    stub.mockRestore();
    tls.setDefaultCACertificates(authorities);
  });
}

/** What goes wrong for an alert by HTTP, an alert by the AWS SDK, a call to Google, and one to the sign-in provider. */
function callAll(origin = `https://${HOST}`) {
  const sender = { ...systemClock, topics: new Topics({ endpoint: origin, credentials: CREDENTIALS }) };
  const alert = async (destination) => (await send(sender, destination, ALERT))?.error;
  const google = createTransporter(origin).request({ url: "https://google.example/calendar" });
  return Promise.all([
    alert({ type: "slack", url: `${origin}/hook` }),
    alert(TOPIC),
    google.then(() => {}, codeOf),
    fetchThroughProxy(`${origin}/token`, {}).then(() => {}, codeOf),
  ]);
}

const FINE = Array(4).fill(undefined);

test.each(["HTTPS_PROXY", "https_proxy", "HTTP_PROXY"])(
  "every kind of call goes through %s",
  async (name) => {
    const proxy = await office();
    workBehind({ [name]: `${LOGIN}@${proxy.host}`, NO_PROXY: `ks.example,us.hooks.example,a.${HOST}` });
    expect(await callAll()).toEqual(FINE);
    expect(proxy.tunnels).toEqual(Array(4).fill(`${HOST}:443`));
  },
);

test.each([
  { NO_PROXY: HOST },
  { no_proxy: "hooks.example" },
  { NO_PROXY: "a.example .HOOKS.example" },
  { NO_PROXY: `a.example, *.${HOST}` },
  { NO_PROXY: "hooks.example:443" },
  { NO_PROXY: "a.example,*" },
])("every kind of call goes round the proxy with %o", async (exempt) => {
  const proxy = await office();
  workBehind({ HTTPS_PROXY: proxy.url, ...exempt });
  expect(await callAll()).toEqual(Array(4).fill(expect.stringContaining("DIRECT")));
  expect(proxy.tunnels).toEqual([]);
});

test("loopback goes round the proxy", async () => {
  const proxy = await office();
  workBehind({ HTTPS_PROXY: proxy.url, HTTP_PROXY: proxy.url, NO_PROXY: "a.example" });
  expect(await callAll(`https://localhost:${proxy.port}`)).toEqual(FINE);
  expect(await callAll(proxy.plain.url)).toEqual(FINE);
  // Nothing listens there.
  await callAll(`https://127.0.0.2:${proxy.port}`);
  expect(proxy.tunnels).toEqual([]);
});

test("the AWS SDK also fetches its SSO credentials through the proxy", async () => {
  const proxy = await office();
  const start = "https://start.example";
  const home = folderWith({
    config: `[profile sso]\nsso_start_url=${start}\nsso_region=eu-west-1\nsso_account_id=1\nsso_role_name=a`,
  });
  const cache = join(home, ".aws/sso/cache");
  mkdirSync(cache, { recursive: true });
  writeFileSync(
    join(cache, `${createHash("sha1").update(start).digest("hex")}.json`),
    JSON.stringify({ accessToken: "test", expiresAt: "2999-01-01T00:00:00Z" }),
  );
  vi.stubEnv("HOME", home).stubEnv("AWS_CONFIG_FILE", join(home, "config")).stubEnv("AWS_PROFILE", "sso");
  vi.stubEnv("AWS_ENDPOINT_URL", `https://${HOST}:8443`);
  workBehind({ HTTPS_PROXY: proxy.url });
  await send({ ...systemClock, topics: new Topics({ endpoint: proxy.plain.url }) }, TOPIC, ALERT);
  expect(proxy.tunnels).toContain(`${HOST}:8443`);
});

test.each([
  ["a wrong password", ({ host }) => `http://me:wrong-secret@${host}`, /proxy asks for .* \(407\)/],
  ["a refusal", (proxy) => Object.assign(proxy, { refusal: 403 }).url, /proxy refused .* \(403\)/],
  [
    "a proxy that is down",
    async () => `${LOGIN}@127.0.0.1:${await freePort()}`,
    /to the proxy \(ECONNREFUSED/,
  ],
  [
    "a proxy that hangs up",
    (proxy) => Object.assign(proxy, { refusal: "hang up" }).url,
    /No connection to the proxy/,
  ],
  ["an unknown certificate", ({ url }) => url, /not trusted .* NODE_EXTRA_CA_CERTS/],
])("%s is named in an alert's error and the CLI's", async (_, urlOf, message) => {
  const HTTPS_PROXY = await urlOf(await office());
  workBehind({ HTTPS_PROXY }, []);
  const [[hook, topic], { code, stderr }] = await Promise.all([callAll(), cli({ HTTPS_PROXY })]);
  expect([hook, topic, stderr, code]).toEqual([...Array(3).fill(expect.stringMatching(message)), 1]);
  expect(hook + topic + stderr).not.toContain("secret");
});

test("doctor names the fix for an inspecting proxy's certificate", async () => {
  const env = {
    HTTPS_PROXY: (await office()).url,
    ACLWATCH_GOOGLE_URL: `https://${HOST}`,
    ACLWATCH_GOOGLE_CREDENTIALS: JSON.stringify(new OAuth(new Workspace()).serviceAccountKey()),
  };
  const cwd = folderWith({ "aclwatch.yaml": "internalDomains: [example.com]" });
  const stdout = expect.stringMatching(/failed +scope .*not trusted .* NODE_EXTRA_CA_CERTS/);
  expect(await cli(env, "doctor", cwd)).toMatchObject({ code: 1, stdout });
});

function cli(env, command = "checkpoint", cwd = undefined) {
  const withoutDns = `import dns from "node:dns"; dns.lookup = ${lookup}`;
  return run([command], {
    cwd,
    command: [process.execPath, "--import", `data:text/javascript,${encodeURIComponent(withoutDns)}`, MAIN],
    env: { ...clientEnv(`https://${HOST}`), ...env },
  });
}

test("the CLI reaches its API through the proxy, and trusts NODE_EXTRA_CA_CERTS", async () => {
  const proxy = await office();
  const NODE_EXTRA_CA_CERTS = join(folderWith({ "ca.pem": IDENTITY.cert }), "ca.pem");
  expect(await cli({ HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS })).toMatchObject({ code: 0 });
  expect(proxy.tunnels).toEqual([`${HOST}:443`]);
});

test.each([
  "socks5://me:secret@proxy.example",
  "http://me:12#secret@proxy.example",
  "http://me:secret%@proxy.example",
  "http://proxy.example/proxy.pac",
  "http://proxy.example:port",
])("the proxy %s is refused without being quoted", (HTTPS_PROXY) => {
  expect(() => proxySettings({ HTTPS_PROXY })).toThrow(/^HTTPS_PROXY must be(?!.*(secret|example))/);
});
