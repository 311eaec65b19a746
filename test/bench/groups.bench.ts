import pMap from "p-map";
import { expect, test } from "vitest";
import { newCalendar } from "#core/calendars/calendar";
import { newGroup } from "#core/groups/group";
import { LAYOUT } from "#core/rebuild/rebuild";
import { DAY, HOUR, iso } from "#core/time";
import { environmentOf, functionBundle, LAMBDA_HEAP, PEAK_MEMORY } from "#test/bench/bundles";
import { compare, GOOGLE_MS, median, report, timed } from "#test/bench/report";
import { manyRoles, rule, versionAfter } from "#test/factories";
import { EVE, STAFF, startWithGroups, TEMPS } from "#test/groups";

/** Stores a calendar or group with its baseline, as a worker would have. */
async function seed({ now, store }, record, rules, rows) {
  const head = versionAfter(undefined, rules, now() - DAY, record.id);
  const read = { watched: true, gap: undefined, version: 1, published: 1, layout: LAYOUT, seenSince: 0 };
  const due = { checkedAt: now(), recheckAt: now() + 300 * DAY };
  await Promise.all([
    store.versions.commit(head),
    rows.add(head),
    store.calendars.create({ ...record, ...read, ...due }),
  ]);
}

test("a join to a group that is on 10,000 calendars", async () => {
  const rig = await startWithGroups({ config: { schedule: { recheck: "300d" } } });
  const share = (index) =>
    seed(rig, newCalendar(`c${index}@example.com`), [rule(`group:${STAFF}`)], rig.store.changes);
  await pMap(Array(9998).keys(), share, { concurrency: 16 });
  const join = async (label, address) => {
    for (const record of [rig.calls, rig.siem.requests, rig.google.faults.calls]) record.length = 0;
    let writes = 0;
    // The calls are counted as they go, because keeping them all would take gigabytes.
    rig.faults.improvise = ({ action }) => {
      writes += Number(action === "put" || action === "writeBatch");
      rig.calls.length = 0;
      rig.wire.calls.length = 0;
    };
    rig.google.workspace.setMembers(TEMPS, { [`user:${address}`]: "MEMBER" });
    rig.advance(HOUR);
    await rig.sync(`group:${TEMPS}`);
    await Promise.all([rig.drain(), rig.drain(), rig.drain()]);
    await rig.drain();
    const events = rig.siem.requests.map(({ body }) => JSON.parse(body));
    expect(events).toMatchObject([{ data: { calendarCount: 10_000 } }]);
    const findings = (await rig.api.get("/v1/overview")).findings.reduce((sum, { count }) => sum + count, 0);
    return [
      label,
      events.length,
      rig.google.faults.calls.filter(({ method }) => method.startsWith("acl.")).length,
      writes,
      findings,
    ];
  };
  report(
    ["Who joins", "Alerts", "Calendar calls", "Write requests", "Findings"],
    [await join("An insider", "new@example.com"), await join("An outsider", EVE)],
  );
});

test("access at ten times the groups", async () => {
  // In chains of three. Eve is in the innermost groups of three chains, whose outermost are on ten calendars each.
  const company = async (chains) => {
    const rig = await startWithGroups({ config: { calendars: [] } });
    const chain = async (index) => {
      const groups = [0, 1, 2].map((depth) => `g${index}-${depth}@example.com`);
      const members = [
        index < 3 ? `user:${EVE}` : `user:u${index}@outside.test`,
        ...groups.map((group) => `group:${group}`),
      ];
      for (const [depth, group] of groups.entries())
        await seed(rig, newGroup(group), [rule(members[depth], "member")], rig.store.members);
      for (let number = 0; number < 10; number++)
        await seed(
          rig,
          newCalendar(`c${index}-${number}@example.com`),
          [rule(members[3])],
          rig.store.changes,
        );
    };
    await pMap(Array(chains).keys(), chain, { concurrency: 8 });
    return rig;
  };
  const rigs = [await company(17), await company(170)];
  const rows = [];
  for (const query of [{}, { at: iso(Date.now() - HOUR) }]) {
    const times = [[], []];
    for (let round = 0; round < 41; round++)
      for (const [side, { api }] of rigs.entries())
        times[side].push(
          await timed(async () =>
            expect((await api.get("/v1/access", { principal: EVE, limit: 20, ...query })).items).toHaveLength(
              20,
            ),
          ),
        );
    rows.push([
      `/access${query.at ? "?at=" : ""} through three groups, with 510 groups against 51 (ms)`,
      median(times[1]),
      median(times[0]),
    ]);
  }
  compare(rows);
});

test("a group of 100,000 members", async () => {
  const [rig, worker] = [await startWithGroups(), await functionBundle("worker")];
  const [address, id] = ["all@example.com", "group:all@example.com"];
  rig.google.workspace.setMembers(address, manyRoles(100_000, { role: "MEMBER", randomLength: 8 }));
  rig.google.faults.latency = GOOGLE_MS;
  rig.wire.faults.improvise = () => void rig.wire.calls.splice(0);
  await rig.store.calendars.create({
    ...newGroup(address),
    watched: true,
    followedAt: rig.now(),
    recheckAt: rig.now() + DAY,
  });
  const run = async (label, version) => {
    const body = JSON.stringify({
      calendarId: id,
      trigger: "push",
      requestedAt: rig.now(),
      correlationId: "bench",
    });
    const record = {
      messageId: "1",
      body,
      eventSourceARN: rig.sourceOf("sync"),
      attributes: { ApproximateReceiveCount: "1" },
    };
    const env = {
      ...environmentOf(rig),
      EVENT: JSON.stringify({ Records: [record] }),
    };
    const start = Date.now();
    const { stdout, stderr } = await worker.run(env, [...LAMBDA_HEAP, ...PEAK_MEMORY]);
    expect(stdout, stderr).toContain('"batchItemFailures":[]');
    const seconds = (Date.now() - start) / 1000;
    const head = await rig.store.versions.head(id);
    expect(head.version).toBe(version);
    return [label, (Date.parse(head.observedAt) - start) / 1000, seconds, Number(stderr)];
  };
  const baseline = await run("The baseline", 1);
  rig.google.workspace.setMembers(address, { [`user:${EVE}`]: "MEMBER" });
  report(
    ["100,000 members", "Listed after (s)", "All done after (s)", "Peak memory (MB)"],
    [baseline, await run("One joins", 2)],
  );
});
