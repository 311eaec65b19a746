import pMap from "p-map";
import { expect, test } from "vitest";
import { newCalendar } from "#core/calendars/transitions/identity";
import { HOUR } from "#core/time";
import { report } from "#test/bench/report";
import { seed } from "#test/bench/seed";
import { rule } from "#test/factories";
import { EVE, STAFF, startWithGroups, TEMPS } from "#test/groups";

test("a join to a group that is on 10,000 calendars", async () => {
  const rig = await startWithGroups({ engine: "sqlite", config: { schedule: { recheck: "300d" } } });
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
    "Groups: a join to a group on 10,000 calendars",
    ["Who joins", "Alerts", "Calendar calls", "Write requests", "Findings"],
    [await join("An insider", "new@example.com"), await join("An outsider", EVE)],
  );
});
