import { expect, test } from "vitest";
import { newCalendar } from "#core/calendars/transitions/identity";
import { digestOf } from "#core/checkpoints/checkpoint";
import { sha256 } from "#core/digest";
import { serialize } from "#core/history/version";
import { DAY, HOUR, MINUTE } from "#core/time";
import { readCheckpoint, storeCheckpoint } from "#service/evidence/checkpoints/stored";
import { summarize } from "#service/evidence/checkpoints/take";
import { cliAt } from "#test/cli";
import { CEO, CFO, configOf, OUTSIDER } from "#test/factories";
import { startRig } from "#test/rig";
import { receiver } from "#test/servers";
import { deleteDerived, scan } from "#test/table";

async function company() {
  const siem = await receiver();
  const slack = await receiver("slack", "slack");
  const other = await receiver("other");
  const wanting = [siem, slack].map(({ destination }) => ({
    ...destination,
    summary: true,
    calendars: "nobody@*",
    minSeverity: "critical",
  }));
  const rig = await startRig({ config: { calendars: [CEO, CFO], alerts: [...wanting, other.destination] } });
  return Object.assign(rig, {
    slack,
    other,
    summaries: () =>
      siem
        .events()
        .filter(({ type }) => type === "service.summary")
        .map(({ data }) => data),
    async after(time) {
      rig.advance(time);
      await rig.tick();
    },
  });
}

test("each day's summary has the counts and the digest of all heads, and goes only where it is wanted", async () => {
  const rig = await company();
  await rig.change(CEO, { [OUTSIDER]: "reader", [`user:${CFO}`]: "reader" });
  await rig.change(CEO, { default: "reader" });
  rig.google.refuse(CFO);
  await rig.after(DAY - HOUR);
  expect(rig.summaries()).toEqual([]);
  for (const time of [HOUR, HOUR, DAY]) await rig.after(time);

  const judged = { ...(await rig.store.judgements.headOf(CEO)), calendarId: `judgements:${CEO}` };
  const heads = [...(await rig.api.list("/v1/checkpoint")), judged];
  const checkpoint = sha256(
    heads.map(({ calendarId, version, hash }) => `${calendarId} ${version} ${hash}\n`).join(""),
  );
  const standing = {
    checkpoint,
    watchedCount: 2,
    unreadableCount: 1,
    findingCount: 2,
    findingCounts: { critical: 1, high: 1, low: 0 },
  };
  expect(rig.summaries()).toMatchObject([
    {
      ...standing,
      changeCount: 3,
      seriousChangeCount: 2,
      summary: "Summary, but no all-clear: aclwatch watches 2 calendars, of which it cannot read 1",
    },
    { ...standing, changeCount: 0 },
  ]);
  expect(await rig.api.list("/v1/checkpoints")).toMatchObject([{ digest: checkpoint, headCount: 3 }]);
  expect(rig.slack.requests[0].body).toContain(`2 open findings: 1 critical, 1 high.`);
  expect(rig.slack.requests[0].body).toContain(`aclwatch verify --digest ${checkpoint}`);
  expect(rig.other.events().map(({ type }) => type)).not.toContain("service.summary");
});

test("a summary is no all-clear while aclwatch is blind, and a clock that is set back does not hold one up", async () => {
  const rig = await company();
  await rig.after(5 * DAY);
  await rig.api.request("POST", "/v1/rebuild");
  await rig.after(-4 * DAY);
  expect(rig.summaries().at(-1)).toMatchObject({
    summary: expect.stringContaining("no all-clear"),
    warnings: [expect.stringContaining("rebuild")],
  });
});

test.each([/"summary 0"/, /HEADS#/, /CHECKPOINT#/, /ALERT#/, /"latest"/])(
  "a tick that dies at %s sends one summary all the same",
  async (match) => {
    const rig = await company();
    rig.faults.push({ action: "put", match, fail: "before" });
    await expect(rig.after(DAY)).rejects.toThrow("Injected");
    for (let ticks = 0; ticks < 2; ticks++) await rig.after(MINUTE);
    expect(rig.summaries()).toMatchObject([{ checkpoint: digestOf(await rig.api.list("/v1/checkpoint")) }]);
  },
);

test("a rewritten history fails against a digest, also against the next day's, and so does a forged checkpoint", async () => {
  const rig = await company();
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.after(DAY);
  const cli = cliAt(rig.url);
  const verify = (digest) => cli("verify", "--digest", digest.toUpperCase());
  expect((await verify(rig.summaries()[0].checkpoint)).code).toBe(0);

  const { hash: _, ...content } = await rig.store.versions.head(CEO);
  const text = JSON.stringify({ ...content, changes: [] });
  const rewritten = { calendarId: CEO, version: 2, hash: sha256(text) };
  await rig.store.versions.restore([{ ...rewritten, text, observedAt: content.observedAt }]);
  await rig.change(CFO, { default: "reader" });
  await rig.after(DAY);
  const [first, second] = rig.summaries().map(({ checkpoint }) => checkpoint);
  const found = { code: 1, stdout: expect.stringMatching(/ceo@example.com +2 +rewritten/) };
  expect(
    await Promise.all([cli("verify"), verify(first), verify(second), verify("0".repeat(64)), verify("abc")]),
  ).toMatchObject([
    found,
    found,
    found,
    { code: 1, stderr: expect.stringContaining("No stored checkpoint") },
    { code: 2, stderr: expect.stringContaining("64 hex digits") },
  ]);

  await rig.store.checkpoints.savePart(first, 0, [rewritten, await rig.store.versions.headOf(CFO, 1)]);
  expect(await verify(first)).toMatchObject({ code: 1, stderr: expect.stringContaining("has been altered") });
  // The schedule says so too, and goes on.
  await expect(rig.after(DAY)).rejects.toThrow("has been altered");
  await rig.after(DAY);
  expect(rig.summaries()).toHaveLength(4);
});

test("a checkpoint of more calendars than one tick has time for goes on in the next", async () => {
  const rig = await startRig({ config: { calendars: [CEO, CFO] } });
  const idle = Array.from({ length: 1000 }, (_, index) => ({
    ...newCalendar(`cf${index}@example.com`),
    revision: 1,
  }));
  await rig.store.calendars.putMany(idle);
  rig.advance(DAY);
  const counts = [];
  for (let ticks = 0; ticks < 3; ticks++) {
    const times = [2, 2];
    await summarize.run({ ...rig, ...configOf(), timeLeft: () => times.shift() ?? 1 });
    counts.push((await rig.api.list("/v1/checkpoints")).map(({ headCount }) => headCount));
  }
  expect(counts).toEqual([[], [], [2]]);
});

test("a checkpoint stores only the heads that have moved, and now and then all, so that its chain stays short", async () => {
  const rig = await startRig({ settle: false });
  const head = (index, version) => ({
    calendarId: `u${index}@example.com`,
    version,
    hash: sha256(`${index} ${version}`),
  });
  const heads = Array.from({ length: 1200 }, (_, index) => head(index, 1));
  let previous = await readCheckpoint(rig, await storeCheckpoint(rig, undefined, heads));
  const bytes = async () => (await scan(rig)).reduce((sum, { content }) => sum + (content?.length ?? 0), 0);
  const whole = await bytes();
  const depths = [];
  for (const [day, count] of [12, ...Array(11).fill(1200)].entries()) {
    const moved = Array.from({ length: count }, (_, index) => head(index, day + 2));
    previous = await readCheckpoint(rig, await storeCheckpoint(rig, previous, moved));
    expect(previous.checkpoint.id).toBe(digestOf(Object.assign(heads, moved)));
    if (day === 0) expect((await bytes()) - whole).toBeLessThan(whole / 50);
    depths.push(previous.checkpoint.depth);
  }
  expect(depths).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0, 1]);
});

test("a damaged hash is reported, and does not stop the checkpoints", async () => {
  const rig = await company();
  const version = await rig.store.versions.head(CEO);
  await rig.store.versions.restore([{ ...version, hash: "oops", text: serialize(version) }]);
  await expect(rig.after(DAY)).rejects.toThrow(`Version 1 of ${CEO} is damaged`);
  expect(await rig.api.list("/v1/checkpoints")).toMatchObject([{ headCount: 1 }]);
});

test("one stored head cannot pass for two", async () => {
  const rig = await company();
  await rig.after(DAY);
  const [{ digest }] = await rig.api.list("/v1/checkpoints");
  const [a, b] = await rig.store.checkpoints.part(digest, 0);
  const calendarId = `${a.calendarId} ${a.version} ${a.hash}\n${b.calendarId}`;
  await rig.store.checkpoints.savePart(digest, 0, [{ ...b, calendarId }]);
  expect(await cliAt(rig.url)("verify", CEO, "--digest", digest)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("has been altered"),
  });
});

test("a checkpoint and a rebuild have the version that a dying worker stored just before an unwatch", async () => {
  const rig = await company();
  await rig.after(DAY);
  rig.faults.push({ action: "put", match: /VERSION#/, fail: "after" });
  await rig.change(CEO, { [OUTSIDER]: "reader" });
  await rig.api.unwatch(CEO);
  await rig.after(MINUTE);
  await rig.after(DAY);
  const [{ digest }] = await rig.api.list("/v1/checkpoints");
  const heads = await rig.api.list(`/v1/checkpoints/${digest}/heads`);
  expect(heads).toContainEqual(expect.objectContaining({ calendarId: CEO, version: 2 }));

  await deleteDerived(rig);
  await rig.api.request("POST", "/v1/rebuild");
  await rig.tick();
  expect(await rig.api.list("/v1/changes")).toMatchObject([{ calendarId: CEO, version: 2 }]);
});
