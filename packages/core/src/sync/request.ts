import { isUrgent, type SyncJob } from "./job.ts";

/** What a job needs of a sync. */
export interface SyncRequest {
  calendarId: string;
  correlationId: string;
  /** A listing that began before this time is too old. */
  listedAfter: number;
  /** Whether Google has announced a change. A new version records that. */
  isPushed?: boolean;
  /** More changes may be about to follow, so the listing may wait a moment for them. */
  mayBeBurst: boolean;
  /** An action is writing to the calendar. The push for its change waits behind it in the queue, and is not missed. */
  isDuringAction?: boolean;
  /** Set if a tick left it to the worker to set the next recheck, provided that the record has this revision. */
  postpone?: { revision: number; from: number } | undefined;
}

export function requestOf(job: SyncJob): SyncRequest {
  const common = { calendarId: job.calendarId, correlationId: job.correlationId, mayBeBurst: isUrgent(job) };
  switch (job.trigger) {
    case "push":
      return { ...common, listedAfter: job.requestedAt, isPushed: true };
    case "recheck": {
      const { requestedAt, revision } = job;
      const postpone = revision === undefined ? undefined : { revision, from: requestedAt };
      return { ...common, listedAfter: requestedAt, postpone };
    }
    case "judging":
      return { ...common, listedAfter: 0 };
    case "plan":
      return { ...common, listedAfter: job.requestedAt };
    case "action":
      // An action's own listings are no sign of a burst.
      return { ...common, listedAfter: job.requestedAt, isDuringAction: true, mayBeBurst: false };
  }
}
