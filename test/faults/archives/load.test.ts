import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { MINUTE } from "#core/time";
import { createStore } from "#store/store";
import { pathOf, TOKENS } from "#test/api";
import { forged, loadInto, newPath, onTable, saved, textOf } from "#test/archives";
import { cliAt, folderWith, run } from "#test/cli";
import { CEO, CFO, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { watched } from "#test/seam";
import { deleteItems, scan } from "#test/table";

const config = { calendars: [CEO, CFO], undo: { enabled: true } };

/** A service with some history, and a new one beside it that reads the same Google. */
async function moving(engine) {
  const source = await startRig({ config });
  const target = await startRig({ config, engine, settle: false });
  for (const role of ["reader", "writer"]) await source.change(CEO, { [OUTSIDER]: role });
  target.deploy({}, source.google.env);
  target.advance(MINUTE);
  const withFaults = { ...target, store: createStore(watched(target, target).table) };
  const heads = (rig) => rig.api.list("/v1/checkpoint");
  return { source, target, withFaults, heads, path: await saved(source.url) };
}

test("a deployment that has taken its baselines is refused, and named, until it is told to give them up", async () => {
  const { source, target, heads, path } = await moving("aws");
  source.google.share(CFO, { default: "reader" });
  await target.tick();
  const before = await scan(target);
  expect(await onTable(target, "archive", "load", path)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /2 calendars:\n {2}ceo@\S+ .only a baseline.\n {2}cfo@.*\n.*--replace-baselines/,
    ),
  });
  expect(await scan(target)).toEqual(before);

  await loadInto(target, path, { replaceBaselines: true });
  expect(await heads(target)).toEqual(await heads(source));
  target.advance(MINUTE);
  await target.tick();
  // What changed between the save and the new baseline is not lost with that baseline.
  expect(target.siem.events()).toMatchObject([
    { data: { calendarId: CFO, version: 2, severity: "critical" } },
  ]);
  expect(await target.api.list("/v1/findings", { calendar: CEO })).toEqual(
    await source.api.list("/v1/findings"),
  );
  expect(await cliAt(target.url)("verify", "--rows")).toMatchObject({ code: 0, stdout: "" });
});

test("a history with a change of its own is never replaced, even if that comes as the load begins", async () => {
  const { source, target, heads, path } = await moving();
  await target.tick();
  source.google.share(CEO, { default: "reader" });
  // A worker that began before the lock commits while the load waits for it.
  const locked = Promise.withResolvers();
  source.google.faults.add({ method: "acl.list", before: () => locked.promise });
  const listing = target.sync(CEO, { requestedAt: target.now() + MINUTE });
  await expect.poll(() => source.google.calls("acl.list", CEO).at(-1).status).toBeUndefined();
  const store = { ...target.store, versions: Object.create(null) };
  store.versions.headOf = async (...args) => {
    if ((await target.store.calendars.get(CEO)).loading) await Promise.all([locked.resolve(), listing]);
    return target.store.versions.headOf(...args);
  };
  const refusal = /1 calendar:\n {2}ceo@example.com\nTwo histories cannot be joined/;
  await expect(loadInto({ ...target, store }, path, { replaceBaselines: true })).rejects.toThrow(refusal);
  await expect(loadInto(target, path, { replaceBaselines: true })).rejects.toThrow(refusal);

  source.google.share(CEO, { default: null });
  await target.sync(CEO, { requestedAt: target.now() + MINUTE });
  expect(await heads(target)).toMatchObject([{ version: 3 }, { version: 1 }]);
});

test.each([
  ["writeBatch", /VERSION#/, "before"],
  ["writeBatch", /VERSION#/, "after"],
  ["put", /"published":3/, "before"],
  ["put", /"sweep"/, "before"],
])("a load that dies at %s of %s, %s it, is told of, and can be run again", async (action, match, fail) => {
  const { source, target, withFaults, heads, path } = await moving();
  target.faults.push({ action, match, fail });
  await expect(loadInto(withFaults, path)).rejects.toThrow("Injected");
  for (let ticks = 0; ticks < 3; ticks++) {
    target.advance(10 * MINUTE);
    await target.tick();
  }
  expect(await target.api.get("/v1/findings")).toMatchObject({
    blind: true,
    warnings: expect.arrayContaining([expect.stringContaining("run it again")]),
  });
  await expect(
    loadInto(
      target,
      forged(path, (lines) => lines.slice(0, 1)),
    ),
  ).rejects.toThrow("another archive");

  await loadInto(target, path);
  for (let ticks = 0; ticks < 2; ticks++) await target.tick();
  expect([await heads(target), await target.api.list("/v1/findings")]).toEqual([
    await heads(source),
    await source.api.list("/v1/findings"),
  ]);
  expect(target.siem.events().map(({ type, data }) => `${type} ${data.part}`)).toEqual([
    "service.degraded archive",
    "service.recovered archive",
  ]);
});

test("an old archive takes nothing from a history that has gone on, and puts back what that has lost", async () => {
  const { source, heads, path } = await moving();
  await source.change(CEO, { [OUTSIDER]: null });
  const before = [await heads(source), await source.api.calendar(CEO)];
  await deleteItems(source, /^VERSION#ceo.* 0+1$/);
  await source.store.versions.restore([{ ...(await source.store.versions.get(CEO, 2)), text: "{}" }]);
  expect(await loadInto(source, path)).toBe(0);
  expect(await source.api.versions(CEO)).toHaveLength(4);
  expect([await heads(source), await source.api.calendar(CEO)]).toEqual(before);
});

test("an undo that was waiting, and a version that was not yet told, do not run in the new service", async () => {
  const { source, target } = await moving();
  const body = { principal: OUTSIDER, apply: true };
  await source.unanswered(source.api.request("POST", `${pathOf(CEO)}/revoke`, { body }));
  expect(await source.api.list("/v1/actions")).toHaveLength(1);
  source.google.share(CFO, { default: "reader" });
  source.faults.push({ action: "put", match: /"checkedAt"/, fail: "before" });
  await source.sync(CFO, { requestedAt: source.now() + MINUTE });
  await loadInto(target, await saved(source.url));
  target.advance(10 * MINUTE);
  await target.tick();
  expect([target.siem.events(), source.google.roles(CEO)[OUTSIDER]]).toEqual([[], "writer"]);
  expect(await target.api.list("/v1/actions")).toMatchObject([
    { finished: true, steps: [{ status: "skipped" }] },
  ]);
  expect(await target.api.list("/v1/findings")).toHaveLength(2);
});

test("a cut or altered file is refused before anything is written, and one that was only unzipped is not", async () => {
  const { path } = await moving();
  const bytes = readFileSync(path);
  const text = textOf(path);
  const lines = text.trimEnd().split("\n");
  const flipped = Buffer.from(bytes);
  flipped[bytes.length >> 1] ^= 1;
  const folder = folderWith({
    empty: "",
    half: bytes.subarray(0, bytes.length >> 1),
    almost: bytes.subarray(0, -1),
    flipped,
    endless: gzipSync(lines.slice(0, -1).join("\n")),
    edited: text.replace('"watched":true', '"watched":false'),
    twice: Buffer.concat([bytes, bytes]),
    other: "calendarId,version\n",
    newer: text.replace('"format":2', '"format":3'),
    unzipped: `\ufeff${text.replaceAll("\n", "\r\n")}\r\n`,
  });
  const cases = [
    ["empty", "is empty"],
    ["half", "is cut short"],
    ["almost", "is cut short"],
    ["flipped", "altered"],
    ["endless", "is cut short"],
    ["edited", "does not have its SHA-256"],
    ["twice", "goes on after its end"],
    ["other", "is not an archive"],
    ["newer", "Upgrade aclwatch"],
    ["absent", "no such file"],
    [".", "it is a folder"],
    [forged(path, (all) => all.map((line) => line.replaceAll("eve@", "eva@"))), "damaged or altered"],
    [forged(path, (all) => all.filter((line) => !line.includes('"version":3,"hash"'))), "damaged or altered"],
    [
      forged(path, (all) => [...all, all.find((line) => line.includes('"type":"version"'))]),
      "out of its place",
    ],
  ];
  const load = (name) => run(["archive", "load", name, "--data", "data"], { cwd: folder });
  for (const [name, cause] of cases)
    expect(await load(name), name).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  expect(existsSync(join(folder, "data"))).toBe(false);
  expect(await load("unzipped")).toMatchObject({ code: 0 });
});

test("a save that fails leaves no file, and none replaces a file or works for a reader", async () => {
  const { source, path } = await moving();
  const cli = cliAt(source.url);
  const fresh = newPath();
  source.faults.push({ action: "query", match: /ACTIVITYS/, fail: "before" });
  expect((await cli("archive", "save", fresh)).code).toBe(1);
  const env = { ACLWATCH_URL: source.url, ACLWATCH_TOKEN: TOKENS.ACLWATCH_READ_TOKEN };
  const refusals = await Promise.all([
    run(["archive", "save", fresh], { env }),
    cli("archive", "save", path),
    cli("archive", "save", join(fresh, "nowhere")),
    cli("archive", "save", fresh, "--data", dirname(fresh)),
  ]);
  expect(refusals.map(({ stderr }) => stderr)).toEqual(
    ["admin role", "exists already", "Cannot write", "holds no history"].map((cause) =>
      expect.stringContaining(cause),
    ),
  );
  expect(readdirSync(dirname(fresh))).toEqual([]);
});

test("a damaged history can still be saved, which says so, and loaded on request", async () => {
  const { source } = await moving();
  await deleteItems(source, /^VERSION#ceo.* 0+2$/);
  const path = newPath();
  const data = folderWith();
  expect(await cliAt(source.url)("archive", "save", path)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("damaged"),
  });
  expect(await run(["verify", "--archive", path])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/ceo@\S+ +2 +removed/),
  });
  expect((await run(["archive", "load", path, "--data", data, "--allow-damaged"])).code).toBe(0);
});
