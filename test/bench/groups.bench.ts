import pMap from "p-map";
import { expect, test } from "vitest";
import { newGroup } from "#core/calendars/transitions/group";
import { newCalendar } from "#core/calendars/transitions/identity";
import { DAY, HOUR, iso } from "#core/time";
import { environmentOf, functionBundle, LAMBDA_HEAP, PEAK_MEMORY } from "#test/bench/bundles";
import { compare, GOOGLE_MS, median, report, timed } from "#test/bench/report";
import { FULL } from "#test/bench/results";
import { seed } from "#test/bench/seed";
import { manyRoles, rule } from "#test/factories";
import { EVE, startWithGroups } from "#test/groups";

test("access at ten times the groups", async () => {
  // In chains of three. Eve is in the innermost groups of three chains, whose outermost are on ten calendars each.
  const company = async (chains) => {
    const rig = await startWithGroups({ engine: "sqlite", config: { calendars: [] } });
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
  compare("Groups: queries", rows);
});

test("a group of 100,000 members", async () => {
  const rig = await startWithGroups({ engine: "aws" });
  const worker = await functionBundle("worker");
  const address = "all@example.com";
  const id = "group:all@example.com";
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
    "Groups: 100,000 members",
    ["100,000 members", "Listed after (s)", "All done after (s)", "Peak memory (MB)"],
    [baseline, ...(FULL ? [await run("One joins", 2)] : [])],
  );
});
