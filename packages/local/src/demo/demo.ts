import { EventEmitter, on } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { AlertEvent } from "#core/alerts/event";
import type { Mail } from "#core/alerts/formats/mail";
import { loadConfig } from "#core/config/load";
import { newSecret } from "#core/digest";
import { addressOf, isGroup } from "#core/groups/group-id";
import type { Log } from "#core/log";
import { isAtLeast } from "#core/policy/severity";
import { DAY, SECOND } from "#core/time";
import { connect } from "#functions/runtime/wiring";
import { moveCuts } from "#service/evidence/retention/periods";
import { type Simulator, startSimulator } from "#simulator/simulator";
import { Database } from "#sqlite/database";
import { startStack } from "../stack.ts";
import { ADMIN, CFO, DOMAIN, POLICY, populate, type Scene, STORY } from "./company.ts";
import { DAYS_OF_PAST, PAST } from "./past.ts";
import { type Alerts, startReceiver } from "./receiver.ts";
import { visitorRoutes } from "./visitor.ts";

const PATIENCE = 30 * SECOND;

const SETTINGS = {
  internalDomains: [DOMAIN],
  google: { admin: ADMIN },
  discovery: { every: "30d" },
  attribution: { every: "1s" },
  people: { every: "1d" },
  undo: { enabled: true, transfer: true },
  policy: POLICY,
  retention: { history: "7y", deliveries: "90d", ipAddresses: "14d" },
  mail: { url: "smtp://mail.invalid", from: `aclwatch@${DOMAIN}` },
  // The simulated clock leaps a day at a time, and every calendar is checked after each leap.
  schedule: { tick: "1s", recheck: "1d", channelTtl: "60d" },
};

type Mails = EventEmitter<{ mail: [mail: Mail] }>;
type Item = { id: string; state: string; checkedAt: string };

export interface Demo {
  url: string;
  token: string;
  google: Simulator;
  daysOfPast: number;
  alerts: Alerts;
  /** The mails to owners, which go nowhere else. */
  mails: Mails;
  story: Scene[];
  /** Makes the scene's change at the simulated Google, and waits for its alerts. */
  play(scene: Scene): Promise<void>;
  close(): Promise<void>;
}

/**
 * Starts the whole service on a simulated Workspace with some weeks of history. It reads no environment
 * variable and leaves nothing on disk.
 */
export async function startDemo(port: number, log: Log): Promise<Demo> {
  await using resources = new AsyncDisposableStack();
  let daysAgo = DAYS_OF_PAST;
  const now = (): number => Date.now() - Math.round(daysAgo * DAY);
  const google = await startSimulator(now);
  resources.defer(google.close);
  google.channels.maxTtl = Number.POSITIVE_INFINITY;
  populate(google.workspace);
  const receiver = await startReceiver();
  resources.defer(receiver.close);

  const token = newSecret();
  const alerts = [
    { name: "terminal", type: "webhook", url: receiver.url, secret: receiver.secret },
    { name: "owners", type: "email", to: ["owner"], minSeverity: "high", calendars: [CFO] },
  ];
  const mails: Mails = new EventEmitter();
  const env = {
    ACLWATCH_ADMIN_TOKEN: token,
    ACLWATCH_GOOGLE_URL: google.url,
    ACLWATCH_GOOGLE_CREDENTIALS: JSON.stringify(google.oauth.serviceAccountKey()),
    ACLWATCH_WEBHOOK_SECRET: newSecret(),
  };
  const config = loadConfig(Buffer.from(JSON.stringify({ ...SETTINGS, alerts })), {});
  const database = Database.create();
  resources.defer(() => database.close());
  const stack = await startStack({
    database,
    port,
    log,
    now,
    config,
    env,
    publicUrl: (own) => own,
    mailer: async (_, mail) => void mails.emit("mail", mail),
    demo: visitorRoutes(google.workspace, token),
  });
  resources.defer(stack.close);

  const list = async (path: string, signal = AbortSignal.timeout(PATIENCE)): Promise<Item[]> => {
    const reply = await fetch(stack.url + path, { headers: { authorization: `Bearer ${token}` }, signal });
    return ((await reply.json()) as { items: Item[] }).items;
  };
  const until = async (path: string, ready: (items: Item[]) => boolean): Promise<void> => {
    const signal = AbortSignal.timeout(PATIENCE);
    // The polls share one thread with the work that they wait for.
    while (!ready(await list(path, signal))) await sleep(50);
  };
  const share = async (
    { calendarId, roles, by }: Omit<Scene, "caption">,
    isLast: (event: AlertEvent) => boolean,
  ): Promise<void> => {
    const arriving = on(receiver.alerts, "alert", { signal: AbortSignal.timeout(PATIENCE) });
    if (isGroup(calendarId)) {
      google.workspace.setMembers(addressOf(calendarId), roles, by);
      // No push tells of this. The next tick reads it in the audit log.
      stack.wake();
    } else google.workspace.share(calendarId, roles, by);
    for await (const [event] of arriving) if (event.data.calendarId === calendarId && isLast(event)) return;
  };

  await until(
    "/v1/calendars",
    (items) => items.filter(({ state }) => state !== "pending").length === google.workspace.calendars.size,
  );
  // Finance, the board, the temporary staff within both, and the executives.
  await until("/v1/groups", (items) => {
    stack.wake();
    return items.filter(({ state }) => state === "watching").length === 4;
  });
  // After a change of high severity or worse, also wait for the follow-up alert that names its actor.
  const play = (scene: Omit<Scene, "caption">): Promise<void> =>
    share(scene, ({ type, data }) => {
      const isLast = type !== "calendar.acl.changed" || !isAtLeast(data.severity, "high");
      if (!isLast) stack.wake();
      return isLast;
    });
  const deps = { ...connect(stack.runtime), correlationId: "demo" };
  const leapTo = async (target: number): Promise<void> => {
    while (Math.ceil(daysAgo) - 1 >= target) {
      daysAgo = Math.ceil(daysAgo) - 1;
      // Retention would take two leaps without a tick between them for a clock that has jumped.
      await moveCuts(deps);
      const job = { trigger: "recheck", requestedAt: now(), correlationId: "demo" } as const;
      for (const path of ["/v1/calendars?state=watching", "/v1/groups"]) {
        for (const { id: calendarId } of await list(path)) await deps.queues.sendSync({ ...job, calendarId });
        await until(path, (items) =>
          items.every(({ checkedAt }) => Date.parse(checkedAt) >= job.requestedAt),
        );
      }
    }
    daysAgo = target;
  };
  for (const scene of PAST) {
    await leapTo(scene.daysAgo);
    await play(scene);
    // Wait until the alerts are recorded as delivered, or the clock's next leap would count as delivery time.
    await until("/v1/alerts?limit=2", (items) => items.every(({ state }) => state === "delivered"));
  }
  await leapTo(0);

  const running = resources.move();
  return {
    url: stack.url,
    token,
    google,
    daysOfPast: DAYS_OF_PAST,
    alerts: receiver.alerts,
    mails,
    story: STORY,
    play,
    close: () => running.disposeAsync(),
  };
}
