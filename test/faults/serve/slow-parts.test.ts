import { expect, onTestFinished, test } from "vitest";
import { ADMIN, CEO, gate } from "#test/factories";
import { startRig } from "#test/rig";
import { startWorld } from "#test/world";

const polling = { tick: "1s", recheck: "1s" };

/** Holds every call of the method until the test ends. */
function hang(google, method) {
  const { hold, reached, release } = gate();
  onTestFinished(release);
  google.faults.add({ method, before: hold, times: Number.POSITIVE_INFINITY });
  return { reached, release };
}

test.each([
  ["directory.users", { discovery: { every: "1s" } }],
  ["directory.users", { people: { every: "1s" } }],
  ["reports.activities", { attribution: { every: "1s" } }],
])(
  "while %s hangs for %j, polls go on, and the call is not made again beside itself",
  async (method, config) => {
    const { change, google, log } = await startWorld({ config: { ...config, schedule: polling } });
    await hang(google, method).reached;
    google.channels.drop = Number.POSITIVE_INFINITY;
    for (const role of ["reader", "writer"]) await change(CEO, { default: role });
    const calls = google.calls(method).length;
    await change(CEO, { default: null });
    // Had the polls waited for the call, it would have timed out first.
    expect([google.calls(method).length, log.lines.filter(({ level }) => level === "error")]).toEqual([
      calls,
      [],
    ]);
  },
);

test("a tick on AWS queues its rechecks while the directory hangs, and only once", async () => {
  const rig = await startRig({ config: { discovery: {}, schedule: { tick: "1s" } } });
  const { reached, release } = hang(rig.google, "directory.users");
  rig.advance(2 * 86_400_000);
  rig.calls.length = 0;
  const queued = () =>
    rig.calls.flatMap(({ input }) => input.messages ?? []).filter(({ body }) => body.includes(ADMIN)).length;
  const tick = rig.invoke("renew");
  await reached;
  rig.elapse(250);
  await expect.poll(queued).toBe(1);
  release();
  await tick;
  expect(queued()).toBe(1);
});

test("more hanging groups than there are workers hold up no calendar's poll", async () => {
  const groups = Array.from({ length: 45 }, (_, index) => `group:g${index}@example.com`);
  const { change, google, log } = await startWorld({ config: { people: {}, schedule: polling } });
  hang(google, "directory.members");
  await change(CEO, Object.fromEntries(groups.map((id) => [id, "reader"])));
  await expect.poll(() => google.calls("directory.members").length).toBeGreaterThanOrEqual(groups.length);
  google.channels.drop = Number.POSITIVE_INFINITY;
  await change(CEO, { default: "reader" });
  expect(log.lines.filter(({ level }) => level === "error")).toEqual([]);
});
