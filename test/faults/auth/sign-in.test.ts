import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { HOUR, MINUTE, SECOND } from "#core/time";
import { eventOf } from "#local/lambda/gateway";
import { listen } from "#local/listen";
import { Provider } from "#openid/provider";
import { pathOf } from "#test/api";
import { CFO } from "#test/factories";
import { ANN, AUDITOR, newKey, newVisitor, startProvider } from "#test/openid";
import { startRig } from "#test/rig";
import { closing } from "#test/servers";
import { scan } from "#test/table";

async function company(settings) {
  const provider = await startProvider(settings);
  const rig = await startRig({ config: { signIn: provider.signIn }, settle: false });
  provider.register(`${rig.url}/auth/callback`);
  const signedIn = async (email) => {
    const visitor = newVisitor(rig.url);
    expect((await visitor.signIn(email)).status).toBe(302);
    return visitor;
  };
  return { ...rig, provider, signedIn };
}

const attemptCookie = (state) =>
  `aclwatch-attempt-${state}=${encodeURIComponent(JSON.stringify({ state, nonce: state, verifier: state.padEnd(43, "x") }))}`;
const statusOf = async (visitor) => (await visitor.request("/v1/session")).status;

test("a listed person signs in, acts under their own name, and signs out for good", async () => {
  const rig = await company();
  const ann = newVisitor(rig.url);
  const status = async () => (await ann.request("/auth/status")).json();
  expect(await status()).toMatchObject({ provider: { loginUrl: `${rig.url}/auth/login` }, signedIn: false });
  const reply = await ann.signIn("Ann@Example.com");
  expect(reply.headers.getSetCookie().at(-1)).toMatch(
    /^aclwatch-session=[\da-f]{48}; Max-Age=36000; Path=\/; HttpOnly; SameSite=Lax$/,
  );
  expect(reply.headers.get("cache-control")).toBe("no-store");
  expect(await (await ann.request("/v1/session")).json()).toMatchObject({ by: ANN, admin: true });
  expect((await status()).signedIn).toBe(true);
  expect((await ann.request(pathOf(CFO), { method: "PUT", headers: { origin: rig.url } })).status).toBe(200);

  const secret = ann.jar.get("aclwatch-session");
  await ann.request("/auth/logout", { method: "POST" });
  expect(ann.jar.has("aclwatch-session")).toBe(false);
  ann.jar.set("aclwatch-session", secret);
  expect(await statusOf(ann)).toBe(401);
  expect((await rig.api.list("/v1/activity")).map(({ by, what }) => `${by} ${what}`)).toEqual(
    ["sign-out", "watch", "sign-in"].map((what) => `${ANN} ${what}`),
  );
  const kept = JSON.stringify([await scan(rig), rig.log.lines, rig.settings().ACLWATCH_CONFIG]);
  for (const each of [secret, rig.provider.signIn.clientSecret]) expect(kept).not.toContain(each);
});

test("an answer that fails any check starts no session, and says why", async () => {
  const rig = await company();
  const { provider } = rig;
  const changed = (name) => (callback) => callback.searchParams.set(name, "another");
  const cases = [
    [{ alter: changed("state") }, 400, "has expired, or was begun in another browser"],
    [{ alter: (_, visitor) => visitor.jar.clear() }, 400, "another browser"],
    [{ alter: changed("code") }, 400, "invalid_grant"],
    [{ alter: changed("iss") }, 400, "iss"],
    [{ forge: { claims: { nonce: "another" } } }, 400, "nonce"],
    [{ forge: { claims: { aud: "another" } } }, 400, "aud"],
    [{ forge: { claims: { iss: "https://another.example" } } }, 400, "iss"],
    [{ forge: { claims: { exp: 1 } } }, 400, "exp"],
    [{ forge: { key: newKey() } }, 400, "signature"],
    [{ claims: { email_verified: false } }, 403, "has not verified"],
    [{ claims: { email_verified: undefined } }, 403, "has not verified"],
    [{ claims: { email: undefined } }, 403, "no address"],
    [{ email: "" }, 400, "access_denied"],
    [{ email: "<b>@example.com" }, 403, `&lt;b&gt;@example.com may not use aclwatch. Ask ${ANN}`],
  ];
  for (const [{ alter, forge, claims, email = ANN }, status, cause] of cases) {
    Object.assign(provider, { forge, claims });
    const visitor = newVisitor(rig.url);
    const callback = await visitor.authorize(email);
    alter?.(callback, visitor);
    const reply = await visitor.request(callback);
    expect([reply.status, await reply.text(), await statusOf(visitor)]).toEqual([
      status,
      expect.stringMatching(new RegExp(`role="alert">[^<]*${RegExp.escape(cause)}`)),
      401,
    ]);
  }
  expect(await rig.api.list("/v1/activity")).toEqual([]);
  // Signed again with the right key, a token passes. So it was the changes that were refused.
  Object.assign(provider, { forge: {}, claims: {} });
  expect(await statusOf(await rig.signedIn(ANN))).toBe(200);
});

test("a code is of no use to another browser's attempt, nor a second time", async () => {
  const rig = await company();
  const ann = newVisitor(rig.url);
  const other = newVisitor(rig.url);
  const annBack = await ann.authorize(ANN);
  const otherBack = await other.authorize(AUDITOR);
  const attempt = new Map(ann.jar);
  otherBack.searchParams.set("code", annBack.searchParams.get("code"));
  expect([(await other.request(otherBack)).status, (await ann.request(annBack)).status]).toEqual([400, 302]);
  for (const [name, value] of attempt) other.jar.set(name, value);
  expect([(await other.request(annBack)).status, await statusOf(other)]).toEqual([400, 401]);
});

test("a link to one of our pages survives the sign-in, and no other does", async () => {
  const rig = await company({ conformIdTokenClaims: false });
  const page = "#/calendars/en.usa%23holiday%40group.v.calendar.google.com?version=2";
  const elsewhere = [
    "https://rival.example",
    "//rival.example",
    "/\\rival.example",
    "#/\r\nX: y",
    `#/${"x".repeat(5000)}`,
  ];
  for (const next of [page, ...elsewhere]) {
    const reply = await newVisitor(rig.url).signIn(ANN, { next });
    expect(reply.headers.get("location")).toBe(`${rig.url}/${next === page ? page : ""}`);
  }
});

test("a session ends with the day, the person's removal, another issuer or a clock that is set back", async () => {
  const rig = await company();
  const { signIn } = rig.provider;
  const ann = await rig.signedIn(ANN);
  rig.deploy({ signIn: { ...signIn, admins: [], readers: [ANN] } });
  expect((await ann.request(pathOf(CFO), { method: "PUT" })).status).toBe(403);
  for (const changed of [
    { ...signIn, admins: [CFO] },
    { ...signIn, issuer: `${signIn.issuer}/other` },
    undefined,
  ]) {
    rig.deploy({ signIn: changed });
    expect(await statusOf(ann)).toBe(401);
  }
  rig.deploy({ signIn });
  const statuses = [];
  for (const time of [-HOUR, 10.9 * HOUR, 0.1 * HOUR]) {
    rig.advance(time);
    statuses.push(await statusOf(ann));
  }
  expect(statuses).toEqual([401, 200, 401]);
});

test("signing out while the clock is wrong ends the session for good", async () => {
  const rig = await company();
  const ann = await rig.signedIn(ANN);
  const secret = ann.jar.get("aclwatch-session");
  rig.advance(24 * HOUR);
  expect((await ann.request("/auth/logout", { method: "POST" })).status).toBe(200);
  rig.advance(-24 * HOUR);
  ann.jar.set("aclwatch-session", secret);
  expect(await statusOf(ann)).toBe(401);
});

test("a write with the cookie is refused from any other origin", async () => {
  const rig = await company();
  const ann = await rig.signedIn(ANN);
  const origins = ["https://rival.example", "http://127.0.0.1:1", "null"].map((origin) => ({ origin }));
  for (const headers of [...origins, { "sec-fetch-site": "same-site" }, { "sec-fetch-site": "cross-site" }])
    for (const path of ["/v1/rebuild", "/auth/logout"])
      expect((await ann.request(path, { method: "POST", headers })).status).toBe(403);
  expect(await rig.api.list("/v1/activity")).toMatchObject([{ what: "sign-in" }]);
  expect((await rig.api.request("POST", "/v1/rebuild", { headers: origins[0] })).status).toBe(200);
});

test("on a Function URL it takes its address from the request, and its cookies are for HTTPS and that host alone", async () => {
  const provider = await startProvider();
  const site = "https://api.aws.invalid";
  provider.register(`${site}/auth/callback`);
  const rig = await startRig({ settle: false });
  rig.deploy({ signIn: provider.signIn }, { ACLWATCH_BASE_URL: undefined });
  const send = async (url, init) => {
    if (url.origin !== site) return fetch(url, init);
    const event = eventOf({ ...init, url: url.pathname + url.search });
    event.requestContext.domainName = url.host;
    const { body, cookies = [], headers, statusCode } = await rig.invoke("api", event);
    const all = [...Object.entries(headers), ...cookies.map((cookie) => ["set-cookie", cookie])];
    return new Response(body, { status: statusCode, headers: all });
  };
  const ann = newVisitor(site, send);
  const { headers } = await ann.signIn(ANN);
  expect([headers.get("location"), headers.getSetCookie().at(-1)]).toEqual([
    `${site}/`,
    expect.stringMatching(/^__Host-aclwatch-session=.*; HttpOnly; Secure; SameSite=Lax$/),
  ]);
  expect((await ann.request("/v1/rebuild", { method: "POST", headers: { origin: site } })).status).toBe(200);
});

test("a wrong secret, a provider that is down and a sign-in that is off are each named, and tokens go on working", async () => {
  const rig = await company({ clientAuthMethods: ["client_secret_basic"] });
  const { signIn } = rig.provider;
  await rig.signedIn(ANN);
  rig.deploy({ signIn: { ...signIn, clientSecret: "wrong" } });
  expect(await (await newVisitor(rig.url).signIn(ANN)).text()).toContain("signIn.clientSecret");

  const down = closing(await listen(createServer((_, response) => response.writeHead(503).end())));
  const login = async () => {
    const reply = await newVisitor(rig.url).request("/auth/login");
    return `${reply.status} ${await reply.text()}`;
  };
  rig.deploy({ signIn: { ...signIn, issuer: down.url } });
  expect(await login()).toMatch(/^502 .*The provider gave no usable answer/s);
  expect((await rig.api.get("/v1/session")).by).toBe("token:ACLWATCH_ADMIN_TOKEN");
  rig.deploy({ signIn: undefined });
  expect(await login()).toMatch(/^404 .*add `signIn`/);
});

test("Entra's own claim counts only in the ID token of the one tenant that is configured", async () => {
  const tid = "3f2504e0-4f89-41d3-9a0c-0305e82c3301";
  const entra = await company({ path: `/${tid}/v2.0` });
  const other = await company();
  const attempt = async ({ provider, url }, claims) => {
    provider.claims = { email_verified: undefined, xms_edov: true, tid };
    provider.forge = { claims: { email: ANN, ...claims } };
    const reply = await newVisitor(url).signIn(ANN);
    return `${reply.status}${/optional claims/.test(await reply.text()) ? " with the fix" : ""}`;
  };
  expect([
    await attempt(entra, { tid, xms_edov: true }),
    await attempt(entra, { tid, xms_edov: "1" }),
    await attempt(entra, { tid, xms_edov: false }),
    await attempt(entra, { tid }),
    await attempt(entra, { tid: tid.replace("3", "4"), xms_edov: true }),
    await attempt(other, { tid, xms_edov: true }),
  ]).toEqual(["302", "302", "403 with the fix", "403 with the fix", "403 with the fix", "403"]);
});

test("an issuer with a path may be typed without its last slash, or as its discovery address", async () => {
  const rig = await company({ path: "/application/o/aclwatch/" });
  const { issuer } = rig.provider.signIn;
  for (const typed of [issuer.slice(0, -1), `${issuer}.well-known/openid-configuration`]) {
    rig.deploy({ signIn: { ...rig.provider.signIn, issuer: typed } });
    expect(await statusOf(await rig.signedIn(ANN))).toBe(200);
  }
});

test("Back to the callback leads someone who is signed in to the dashboard", async () => {
  const rig = await company();
  const ann = newVisitor(rig.url);
  const callback = await ann.authorize(ANN);
  await ann.request(callback);
  const again = await ann.request(callback);
  expect([again.status, again.headers.get("location"), await statusOf(ann)]).toEqual([
    302,
    `${rig.url}/`,
    200,
  ]);
  expect((await newVisitor(rig.url).request(callback)).status).toBe(400);
});

test("an address that Google does not vouch for gets a warning in the activity, and is out once that is required", async () => {
  const claims = { email: "bo@audit.example", email_verified: true };
  const finish = vi.spyOn(Provider.prototype, "finish").mockResolvedValue(claims);
  onTestFinished(() => finish.mockRestore());
  const signIn = { clientId: "id", clientSecret: "secret", admins: [claims.email] };
  const rig = await startRig({ config: { signIn: { ...signIn, vouchedOnly: false } }, settle: false });
  const bo = newVisitor(rig.url);
  await bo.request("/auth/callback?state=1", { headers: { cookie: attemptCookie("1") } });
  expect(await rig.api.list("/v1/activity")).toMatchObject([
    { what: "sign-in", detail: expect.stringContaining("does not vouch") },
  ]);
  await bo.request("/v1/tokens", { method: "POST", body: JSON.stringify({ name: "ci", role: "admin" }) });
  rig.deploy({ signIn });
  expect(await statusOf(bo)).toBe(401);
  expect(await rig.api.list("/v1/tokens")).toMatchObject([{ state: "lapsed" }]);
  expect(
    (await bo.request("/auth/callback?state=2", { headers: { cookie: attemptCookie("2") } })).status,
  ).toBe(403);
});

/** Sends an answer with a code that the provider never gave, as from the network address `from`. */
async function wrongAnswer(rig, state, from = "127.0.0.1") {
  const query = new URLSearchParams({ state, code: "wrong", iss: rig.provider.url });
  const event = eventOf({ url: `/auth/callback?${query}`, headers: { cookie: attemptCookie(state) } });
  event.requestContext.http.sourceIp = from;
  return (await rig.invoke("api", event)).statusCode;
}

const manyTimes = (send) => Promise.all(Array.from({ length: 300 }, (_, index) => send(index)));
const codesTried = ({ provider }) => provider.requests.filter((path) => path === "/token").length;
const writesOf = ({ calls }) => calls.filter(({ action }) => action !== "get");

test("one attempt's cookie is taken to the provider once, however often it comes, and hinders nobody", async () => {
  const rig = await company();
  expect(new Set(await manyTimes(() => wrongAnswer(rig, "same")))).toEqual(new Set([400]));
  expect([codesTried(rig), writesOf(rig)]).toEqual([1, []]);
  await rig.signedIn(ANN);
});

test("fresh cookies cause few calls, and hold up only new browsers at the same address, for seconds", async () => {
  const rig = await company();
  const ann = await rig.signedIn(ANN);
  await ann.request("/auth/logout", { method: "POST" });
  rig.advance(MINUTE);
  rig.calls.length = 0;
  await manyTimes((index) => wrongAnswer(rig, `fresh-${index}`));
  expect([codesTried(rig), writesOf(rig)]).toEqual([1 + 20, []]);

  const refused = await newVisitor(rig.url).signIn(AUDITOR);
  expect([refused.status, await refused.text()]).toEqual([
    429,
    expect.stringContaining("Try again in a few seconds"),
  ]);
  expect(await wrongAnswer(rig, "elsewhere", "192.0.2.1")).toBe(400);
  for (const name of ann.jar.keys()) if (name !== "aclwatch-known") ann.jar.delete(name);
  expect((await ann.signIn(ANN)).status).toBe(302);
  rig.advance(10 * SECOND);
  await rig.signedIn(AUDITOR);
});

test("many addresses share one limit, which a clock that is set back does not prolong", async () => {
  const rig = await company();
  rig.runFast(HOUR);
  await manyTimes((index) => wrongAnswer(rig, `fresh-${index}`, `2001:db8::${index}`));
  expect(codesTried(rig)).toBe(60);
  rig.runFast(0);
  await rig.signedIn(ANN);
});

test("a provider that is down is asked once for many sign-ins, and again soon", async () => {
  const rig = await company();
  rig.provider.isDown = true;
  const login = async () =>
    (await rig.invoke("api", eventOf({ url: "/auth/login", headers: {} }))).statusCode;
  expect(new Set([...(await manyTimes(login)), await login()])).toEqual(new Set([502]));
  expect(rig.provider.requests).toHaveLength(1);
  rig.provider.isDown = false;
  rig.advance(3 * SECOND);
  await rig.signedIn(ANN);
});
