import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadConfig } from "#core/config/load";
import { SCOPES } from "#google/auth/scopes";
import { folderWith, run } from "#test/cli";
import { ADMIN, CEO } from "#test/factories";
import { startProvider } from "#test/openid";
import { startRig } from "#test/rig";
import * as servers from "#test/servers";

const SCOPE = "https://www.googleapis.com/auth/calendar.acls.readonly";

function doctor(google, config, env = {}) {
  const cwd = folderWith({
    "aclwatch.yaml": JSON.stringify({ internalDomains: ["example.com"], ...config }),
  });
  return run(["doctor"], { cwd, env: { ...google.env, ...env } });
}

test("init writes a config that doctor passes, and never overwrites one", async () => {
  const google = await servers.google();
  const cwd = folderWith();
  expect((await run(["init", "--admin", ADMIN], { cwd })).code).toBe(0);
  const { code, stdout } = await run(["doctor"], { cwd, env: google.env });
  expect({ code, lines: stdout.trim().split("\n") }).toEqual({
    code: 0,
    lines: [
      "ok      config: aclwatch.yaml",
      "warning config: The config has no alerts, so changes are only recorded.",
      `ok      credentials: service_account ${google.oauth.email}`,
      ...Object.values(SCOPES)
        .filter((scope) => scope.endsWith(".readonly"))
        .map((scope) => `ok      scope ${scope}: granted for ${ADMIN}`),
      `ok      read ${ADMIN}: 1 rule`,
    ],
  });
  expect(await run(["init"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("exists already"),
  });
  expect(readFileSync(`${cwd}/aclwatch.yaml`, "utf8")).toContain(`\n  - "${ADMIN}"`);
});

test("init's file is valid as it is, and with every example switched on", async () => {
  const cwd = folderWith();
  await run(["init"], { cwd });
  const text = readFileSync(`${cwd}/aclwatch.yaml`, "utf8");
  expect(loadConfig(Buffer.from(text), {}).config.calendars).toEqual([]);
  const variables = new Proxy(
    {},
    {
      get: (_, name) =>
        name === "SMTP_URL"
          ? "smtp://mail.example"
          : name.endsWith("URL")
            ? "https://hooks.example/"
            : `whsec_${"A".repeat(32)}`,
    },
  );
  const { config, signIn } = loadConfig(Buffer.from(text.replace(/^# /gm, "")), variables);
  expect([config.calendars.length, signIn.vouchedOnly]).toEqual([2, true]);
});

test("doctor checks the sign-in's issuer, though the client's secret is not on this machine", async () => {
  const google = await servers.google();
  const good = await startProvider();
  const poor = await startProvider({ claims: {} });
  for (const provider of [good, poor]) provider.register("https://aclwatch.example/auth/callback");
  const check = async (issuer) => {
    const signIn = { ...good.signIn, issuer, clientSecret: "$".concat("{CLIENT_SECRET}") };
    const { code, stdout } = await doctor(google, { google: { admin: ADMIN }, signIn });
    return `${code} ${/^.*sign-in.*$/m.exec(stdout)}`;
  };
  expect(await Promise.all([good.url, poor.url, `${good.url}/other`].map(check))).toEqual([
    expect.stringMatching(/^0 ok .*\/auth\/callback/),
    expect.stringMatching(/^1 failed .*does not offer addresses/),
    expect.stringMatching(/^1 failed .*no usable answer/),
  ]);
});

test.each(["unauthorized_client", "access_denied"])(
  "for a scope that is missing, as %s, doctor gives the client id and the scopes to paste",
  async (missingScopeError) => {
    const google = await servers.google();
    Object.assign(google.oauth, { delegatedScopes: [], missingScopeError });
    const { code, stdout } = await doctor(google, { google: { admin: ADMIN } });
    expect(code).toBe(1);
    expect(stdout).toMatch(new RegExp(`failed +scope .*${missingScopeError}`));
    expect(stdout).toContain(`Client ID: ${google.oauth.clientId}\n`);
    expect(stdout).toContain(`OAuth scopes: ${SCOPE},${SCOPES.users},${SCOPES.groups}\n`);
  },
);

test("doctor asks for the scopes of groups and people by default, and says how to do without them", async () => {
  const google = await servers.google();
  google.oauth.delegatedScopes = ["calendar.acls.readonly"];
  const check = (people) => doctor(google, { google: { admin: ADMIN }, people });
  expect(await Promise.all([undefined, false].map(check))).toMatchObject([
    { code: 1, stdout: expect.stringContaining("Or set `people: false`") },
    { code: 0 },
  ]);
});

test("doctor asks for the scope to hand calendars over only if the config does", async () => {
  const google = await servers.google();
  google.oauth.delegatedScopes = ["calendar.acls.readonly", "calendar.acls"];
  const check = (transfer) =>
    doctor(google, { google: { admin: ADMIN }, people: false, undo: { enabled: true, transfer } });
  expect(await Promise.all([false, true].map(check))).toMatchObject([
    { code: 0 },
    { code: 1, stdout: expect.stringContaining(`failed  scope ${SCOPES.transfer}`) },
  ]);
});

test("doctor names the fix for an unshared calendar, a wrong administrator and a disabled API", async () => {
  const google = await servers.google();
  const failing = (text) => ({ code: 1, stdout: expect.stringContaining(text) });
  expect(await doctor(google, { calendars: [CEO] })).toMatchObject(
    failing(`share the calendar with ${google.oauth.email}`),
  );
  expect(await doctor(google, { google: { admin: "gone@example.com" } })).toMatchObject(
    failing("gone@example.com must be an active user"),
  );
  google.faults.add({ method: "acl.list", error: "accessNotConfigured", times: 99 });
  expect(await doctor(google, { google: { admin: ADMIN } })).toMatchObject(
    failing("Enable the Google Calendar API"),
  );
});

test("doctor tells a restricted administrator, a revoked key and an ordinary user apart", async () => {
  const google = await servers.google();
  const config = { google: { admin: ADMIN }, calendars: [CEO] };
  const asUser = await doctor(google, { google: { admin: CEO }, attribution: {} });
  expect(asUser.stdout).toMatch(
    /failed +scope .*audit.*401.*\n +ceo@example.com must be a super administrator/,
  );
  google.workspace.users.get(ADMIN).tokenError = "access_denied";
  const restricted = await doctor(google, config);
  expect(restricted.stdout).toContain(`${ADMIN} must be an active user`);
  google.oauth.revoked = true;
  const revoked = await doctor(google, config);
  expect(revoked.stdout).toContain("the key is revoked");
  expect(restricted.stdout + revoked.stdout).not.toContain("Client ID");
});

test("doctor names the sharing setting that keeps a service account out, and the quotes around a path", async () => {
  const google = await servers.google();
  google.share(CEO, { [`user:${google.oauth.email}`]: "writer" });
  google.workspace.outsidersAtMost = "freeBusyReader";
  const path = `${folderWith({ "key.json": google.env.ACLWATCH_GOOGLE_CREDENTIALS })}/key.json`;
  const { code, stdout } = await doctor(
    google,
    { calendars: [CEO] },
    { ACLWATCH_GOOGLE_CREDENTIALS: `"${path}"` },
  );
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /warning credentials: .*has quotes.*external sharing setting.*outsiders can change calendars.*secret iCal address/s,
  );
});

test("doctor names the directory's domains that internalDomains lacks", async () => {
  const google = await servers.google();
  for (let index = 0; index < 500; index++) google.workspace.addUser(`u${index}@eu.example.com`);
  google.workspace.addUser("ann@bought.example");
  google.workspace.addUser("bo@example.com", {
    aliases: ["bo@example.net", "bo@example.com.test-google-a.com"],
  });
  google.workspace.users.set("g1@example.com.guest.google", { id: "guest", guest: "pat@partner.example" });
  const internalDomains = ["example.com", "*.example.com"];
  const { stdout } = await doctor(google, { internalDomains, google: { admin: ADMIN }, discovery: {} });
  expect(stdout).toContain("warning internalDomains: Add bought.example, example.net. ");
});

test("doctor checks a refresh token's scopes, and that the config asks no delegation of it", async () => {
  const google = await servers.google();
  const as = (scope) => ({
    ACLWATCH_GOOGLE_CREDENTIALS: JSON.stringify(google.oauth.authorizedUser(CEO, [scope])),
  });
  expect(await doctor(google, { internalDomains: ["gmail.com"] }, as("calendar"))).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/warning internalDomains.*read primary: 1 rule/s),
  });
  expect(await doctor(google, {}, as("calendar.readonly"))).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`with these scopes: ${SCOPE}`),
  });
  expect(await doctor(google, { google: { admin: ADMIN } }, as("calendar"))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Remove google.admin"),
  });
});

test("the pipeline runs on a refresh token, and counts Google's refusal of it", async () => {
  const rig = await startRig({ settle: false });
  rig.deploy(
    { google: {} },
    { ACLWATCH_GOOGLE_CREDENTIALS: JSON.stringify(rig.google.oauth.authorizedUser(CEO)) },
  );
  await rig.tick();
  await rig.change(CEO, { default: "reader" });
  expect(rig.siem.events()).toHaveLength(1);
  rig.google.oauth.revoked = true;
  await rig.change(CEO, { default: null });
  expect(rig.log.counts.CredentialsRefused).toBe(1);
  expect(await rig.api.calendar(CEO)).toMatchObject({ state: "unreadable", version: 2 });
});

test("doctor goes on to Google when a destination's secret is only in SST", async () => {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: this is the config's own syntax
  const alerts = [{ name: "security", type: "slack", url: "${SLACK_URL}" }];
  const outcome = await doctor(await servers.google(), { google: { admin: ADMIN }, alerts });
  expect(outcome).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/warning config: .*SLACK_URL.*ok +read/s),
  });
});

test("doctor refuses a webhook secret under 24 bytes, and does not show it", async () => {
  const alerts = [23, 24].map((bytes) => ({
    name: `of-${bytes}`,
    type: "webhook",
    url: "https://siem.example/",
    secret: `whsec_${Buffer.alloc(bytes, "x").toString("base64")}`,
  }));
  const { code, stderr } = await doctor(await servers.google(), { google: { admin: ADMIN }, alerts });
  expect([code, stderr.match(/\S+ is under 24 bytes|eHh4/g)]).toEqual([
    2,
    ["alerts[0].secret: is under 24 bytes"],
  ]);
});

test("doctor fails the tokens and secrets that serve would refuse", async () => {
  const env = { ACLWATCH_ADMIN_TOKEN: "admin", ACLWATCH_WEBHOOK_SECRET: "abc" };
  expect(await doctor(await servers.google(), { google: { admin: ADMIN } }, env)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(
      /failed +secrets: ACLWATCH_ADMIN_TOKEN must.*secrets: ACLWATCH_WEBHOOK_SECRET must/s,
    ),
  });
});

test("init adds the administrator's domain if the one given does not cover it", async () => {
  const cwd = folderWith();
  await run(["init", "--admin", ADMIN, "--domain", "example.org"], { cwd });
  const { config } = loadConfig(readFileSync(`${cwd}/aclwatch.yaml`), {});
  expect(config.internalDomains).toEqual(["example.org", "example.com"]);
});
