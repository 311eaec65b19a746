import type { Clock } from "#core/clock";
import type { Config, Schedule } from "#core/config/config";
import type { Measure } from "#core/health/measure";
import type { Problem } from "#core/health/problem";
import type { Log } from "#core/log";
import type { Account } from "#core/people/account";
import type { Quota } from "#core/schedule/minute-quota";
import type { AdminApi } from "#google/admin-api";
import type { CalendarApi } from "#google/calendar-api";
import type { JobQueues } from "#store/queues/job-queues";
import type { Store } from "#store/store";

/** The dependencies of every Lambda function except the webhook. */
export interface Dependencies extends Clock {
  config: Config;
  /** The address of aclwatch's own service account, which the policy never treats as an outsider. */
  self: string | undefined;
  /** Stands for the table or data folder in use. A copy of it, or a restored backup, has another value. */
  installation: string;
  store: Store;
  queues: JobQueues;
  /** Given only under `serve`. */
  machine?: Machine | undefined;
  log: Log;
  /** The accounts that the policy names, if they have been read once for many calendars. */
  namedAccounts?: Map<string, Account>;
}

/** What only the machine that runs the whole service knows. */
export interface Machine {
  /** Differs at each start. */
  boot: string;
  /** The demo's clock leaps, which is no downtime. */
  isDemo: boolean;
  /** Why nothing can be stored just now, if so. That cannot be noted in the store, as other problems are. */
  storageProblem(): Pick<Problem, "part" | "since" | "error"> | undefined;
  measures(): Measure[];
  /** Erases the copies of removed data that the database still has. Returns false if it must be tried again. */
  eraseRemoved(): boolean;
}

/** All that work on a table alone needs, such as loading an archive. */
export type Storage = Pick<Dependencies, keyof Clock | "store">;

export interface GoogleDependencies extends Dependencies {
  google: CalendarApi;
  admin: AdminApi;
  quota: Quota;
  /** Ends calls to Google while there is still time to record the failure. */
  signal: AbortSignal;
}

export interface TickDependencies extends GoogleDependencies {
  /** The address for Google's pushes, and the secret for new channels' tokens. If unset, calendars are polled. */
  webhook: { address: string; secret: string } | undefined;
  /** By name, a fingerprint of each destination's address. */
  addresses: Map<string, string>;
  /** The configured schedule, with longer intervals if it would exceed Google's daily quota. */
  affordableSchedule(): Promise<Schedule>;
  /**
   * A value that changes, and so starts a sweep, whenever queued work may have been lost, the credentials were
   * replaced or the clock was set back.
   */
  epoch: string;
  /** When the previous tick began, if this instance of the function ran it. */
  lastTickAt: number | undefined;
  correlationId: string;
  /** How many milliseconds remain in which the tick may start more work. */
  timeLeft(): number;
  /** Records a failure without stopping the tick's other work. The tick throws once it has done what it can. */
  fail(error: unknown, calendarId?: string): void;
}
