import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { testClock } from "#test/clock";
import { CEO, CFO } from "#test/factories";
import * as servers from "#test/servers";
import { CalendarApi } from "../calendar-api.ts";
import { Auth } from "./auth.ts";
import { readCredentials } from "./credentials.ts";

const ROLE = {
  AWS_REGION: "eu-west-1",
  AWS_ACCESS_KEY_ID: "ASIASIMULATED",
  AWS_SECRET_ACCESS_KEY: "secret",
  AWS_SESSION_TOKEN: "session",
};

function listerOf(google, file, env = ROLE) {
  const api = new CalendarApi(
    new Auth({
      credentials: readCredentials(JSON.stringify(file)),
      origin: google.url,
      env,
      clock: testClock(),
    }),
  );
  return (reader, id = reader ?? CEO) => api.listRules(id, { reader });
}

const methods = (google) =>
  google.faults.calls.map(({ method, caller }) => [method, caller].join(" ").trim());

test("a refresh token reads as its user, and cannot delegate", async () => {
  const google = await servers.google();
  const list = listerOf(google, google.oauth.authorizedUser(CEO));
  await list();
  expect(methods(google)).toEqual(["token", `acl.list ${CEO}`]);
  await expect(list(CFO)).rejects.toMatchObject({ kind: "denied", reason: "noDelegation" });
  google.oauth.revoked = true;
  await expect(list()).rejects.toMatchObject({ kind: "denied", reason: "invalid_grant" });
});

test("federation reads as the service account", async () => {
  const google = await servers.google();
  google.share(CEO, { [`user:${google.oauth.email}`]: "writer" });
  await listerOf(google, google.federation.externalAccount())();
  expect(methods(google)).toEqual(["sts.token", "iam.generateAccessToken", `acl.list ${google.oauth.email}`]);
});

test("federation delegates through signJwt, federates once for all users, and renews what Google drops", async () => {
  const google = await servers.google();
  const list = listerOf(google, google.federation.externalAccount());
  for (const reader of [CEO, CFO, CEO]) await list(reader);
  const delegated = (user) => ["iam.signJwt", "token", `acl.list ${user}`];
  expect(methods(google)).toEqual(["sts.token", ...delegated(CEO), ...delegated(CFO), `acl.list ${CEO}`]);
  google.oauth.forgetTokens();
  expect((await list(CEO)).rules).toHaveLength(1);
});

test("the addresses in a federation file are never visited", async () => {
  const google = await servers.google();
  const elsewhere = await servers.receiver();
  const credential_source = { environment_id: "aws1", url: elsewhere.url, region_url: elsewhere.url };
  await listerOf(google, {
    ...google.federation.externalAccount(),
    token_url: elsewhere.url,
    credential_source,
  })(CEO);
  expect(elsewhere.requests).toEqual([]);
});

test("each way for federation to fail is a refusal, and names its fix", async () => {
  const google = await servers.google();
  const failure = (env) =>
    listerOf(
      google,
      google.federation.externalAccount(),
      env,
    )(CEO).catch(({ kind, message }) => `${kind} ${message}`);
  expect(await failure({})).toMatch(/^denied .*export-credentials/);
  expect(await failure({ ...ROLE, AWS_ACCESS_KEY_ID: "ASIAOTHER" })).toMatch(
    /^denied .*trusts this AWS account/,
  );
  google.federation.tokenCreator = false;
  expect(await failure()).toMatch(/^denied .*Token Creator/);
});

test("the ids in the federation recipe are ones that Google accepts, and those of the simulated audience", async () => {
  const recipe = readFileSync("docs/google.md", "utf8");
  const [pool, provider] = [/pools create (\S+)/, /create-aws (\S+)/].map(
    (command) => command.exec(recipe)[1],
  );
  for (const id of [pool, provider]) expect(id).toMatch(/^(?!gcp-)[a-z\d-]{4,32}$/);
  expect(recipe).toContain(`$POOL/providers/${provider} `);
  expect((await servers.google()).federation.externalAccount().audience).toContain(
    `/${pool}/providers/${provider}`,
  );
});
