import { expect, test } from "vitest";
import { DAY, MINUTE } from "#core/time";
import { run } from "#test/cli";
import { startRig } from "#test/rig";
import { scan } from "#test/table";

async function company() {
  const rig = await startRig({ settle: false });
  return Object.assign(rig, {
    create: (body) =>
      rig.api.request("POST", "/v1/tokens", { body: { name: "ci", role: "reader", ...body } }),
    statusOf: async (token) => (await rig.api.request("GET", "/v1/session", { token })).status,
  });
}

test("a token is shown once, stored as a hash, and notes its last use at most once a minute", async () => {
  const rig = await company();
  const { token, warnings, ...rest } = (await rig.create({ name: "CI_nightly.1" })).body;
  expect(rest).toMatchObject({ name: "ci_nightly.1", expires: null, lastUsedAt: null });
  expect(await rig.api.list("/v1/tokens")).toEqual([rest]);
  const lastUse = async () => {
    expect(await rig.statusOf(token)).toBe(200);
    return (await rig.api.list("/v1/tokens"))[0].lastUsedAt;
  };
  const first = await lastUse();
  expect([first, await lastUse()]).toEqual([expect.any(String), first]);
  rig.advance(MINUTE);
  expect(await lastUse()).not.toBe(first);
  expect(JSON.stringify([await scan(rig), rig.log.lines])).not.toContain(token.slice(-48));
  expect(await rig.statusOf(`${token.slice(0, -48)}${"0".repeat(48)}`)).toBe(401);
});

test("a revoked or ended token is refused at once, also when its name is used again", async () => {
  const rig = await company();
  const old = (await rig.create()).body.token;
  expect((await rig.create()).status).toBe(409);
  await rig.api.request("DELETE", "/v1/tokens/ci");
  expect([await rig.statusOf(old), await rig.api.list("/v1/tokens")]).toEqual([401, []]);
  const fresh = (await rig.create({ expires: "90d" })).body.token;
  rig.advance(90 * DAY - MINUTE);
  expect([await rig.statusOf(old), await rig.statusOf(fresh)]).toEqual([401, 200]);
  rig.advance(MINUTE);
  expect(await rig.statusOf(fresh)).toBe(401);
});

test("noting a use neither brings a revoked token back, nor fails the request", async () => {
  const rig = await company();
  const { token } = (await rig.create()).body;
  rig.faults.push({ action: "put", match: /lastUsedAt/, fail: "before" });
  expect(await rig.statusOf(token)).toBe(200);
  const before = () => rig.api.request("DELETE", "/v1/tokens/ci");
  rig.faults.push({ action: "put", match: /lastUsedAt/, before });
  expect([await rig.statusOf(token), await rig.statusOf(token)]).toEqual([200, 401]);
});

test("a token is still shown when the reply to its write is lost, or its activity cannot be closed", async () => {
  const rig = await company();
  rig.faults.push(
    { action: "put", match: /TOKEN#/, fail: "after", retried: true },
    { action: "put", match: /"done"/, fail: "before" },
  );
  expect(await rig.statusOf((await rig.create()).body.token)).toBe(200);
  expect(await rig.api.list("/v1/activity")).toMatchObject([{ what: "create-token", outcome: "unknown" }]);
});

test("a wrong name or end is refused, with its cause", async () => {
  const rig = await company();
  for (const [body, cause] of [
    [{ name: "a b" }, "name: expected"],
    [{ role: "owner" }, "role"],
    [{ expires: "soon" }, "expires: is not a duration"],
    [{ expires: "" }, "expires: is not a duration"],
    [{ expires: "0d" }, "not in the future"],
    [{ expires: "2001-01-01" }, "not in the future"],
    [{ expires: "03/04/2099" }, "ambiguous"],
    [{ expires: "999999999d" }, "ten years"],
  ])
    expect((await rig.create(body)).body).toMatchObject({
      status: 400,
      detail: expect.stringContaining(cause),
    });
});

test("a token cannot make one that outlasts it", async () => {
  const rig = await company();
  const maker = (await rig.create({ name: "maker", role: "admin", expires: "1d" })).body;
  const make = async (body) =>
    (await rig.api.request("POST", "/v1/tokens", { token: maker.token, body: { role: "admin", ...body } }))
      .body;
  for (const body of [{ name: "endless" }, { name: "long", expires: "90d" }])
    expect(await make(body)).toMatchObject({
      expires: maker.expires,
      warnings: [expect.stringContaining("cannot outlast token:maker")],
    });
  const short = await make({ name: "short", expires: "1h" });
  expect([short.expires < maker.expires, short.warnings]).toEqual([true, []]);
  const env = { ACLWATCH_URL: rig.url, ACLWATCH_TOKEN: maker.token };
  expect((await run(["tokens", "create", "cli", "--role", "reader"], { env })).stderr).toMatch(
    /ends at .*cut short/s,
  );
});
