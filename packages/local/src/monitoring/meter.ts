// The figures that only this process knows, for `/metrics`.
import { statfsSync } from "node:fs";
import type { Measure } from "#core/health/measure";
import { type Log, METRICS, type Metric } from "#core/log";
import { SECOND } from "#core/time";
import { type Depth, SqliteQueues } from "#sqlite/sqlite-queues";
import type { Queues } from "#store/queues/queues";

export class Meter {
  readonly #counts = new Map<Metric, number>();

  /** The same log, with its counts kept here. */
  counting(log: Log): Log {
    return {
      ...log,
      count: (metric) => {
        this.#counts.set(metric, (this.#counts.get(metric) ?? 0) + 1);
        log.count(metric);
      },
      with: (fields) => this.counting(log.with(fields)),
    };
  }

  measures(queues: Queues, folder: string | undefined): Measure[] {
    const counters = Object.entries(METRICS).map(([metric, help]) => ({
      name: `${metric.replace(/\B[A-Z]/g, "_$&").toLowerCase()}_total`,
      help,
      value: this.#counts.get(metric as Metric) ?? 0,
    }));
    return [
      ...counters,
      ...(queues instanceof SqliteQueues ? queueMeasures(queues.depths()) : []),
      ...(folder ? [diskMeasure(folder)] : []),
    ];
  }
}

function queueMeasures(depths: Depth[]): Measure[] {
  const byQueue = (count: (depth: Depth) => number): Measure["value"] => ({
    label: "queue",
    values: Object.fromEntries(depths.map((depth) => [depth.queue, count(depth)])),
  });
  return [
    {
      name: "queued_jobs",
      help: "Jobs that wait or are being worked on.",
      value: byQueue(({ waiting }) => waiting),
    },
    {
      name: "oldest_job_seconds",
      help: "The age of the oldest of those jobs.",
      value: byQueue(({ oldest = Date.now() }) => Math.max(0, Date.now() - oldest) / SECOND),
    },
    {
      name: "dead_letters",
      help: "Jobs that were given up in the last 14 days.",
      value: byQueue(({ deadLetters }) => deadLetters),
    },
  ];
}

function diskMeasure(folder: string): Measure {
  const { bavail, bsize } = statfsSync(folder);
  return { name: "disk_free_bytes", help: "The room left for the data folder.", value: bavail * bsize };
}
