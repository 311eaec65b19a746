// All background work, by its place in a tick.

import { announceSettings } from "../alerts/announce-settings.ts";
import { requeueDueAlerts } from "../alerts/raise.ts";
import { discover } from "../directory/discover.ts";
import { readAuditLog } from "../directory/read-audit-log.ts";
import { readDirectory } from "../directory/read-directory.ts";
import { summarize } from "../evidence/checkpoints/take.ts";
import { moveCuts } from "../evidence/retention/periods.ts";
import { removeExpired } from "../evidence/retention/remove.ts";
import { summarizeFindings } from "../findings/summary.ts";
import { announceProblems } from "../health/announce.ts";
import { watchFilters } from "../health/filters.ts";
import { beat } from "../health/heartbeat.ts";
import { watchSelectors } from "../health/selectors.ts";
import { runSelftests } from "../health/selftest-channel.ts";
import { probeGoogle } from "../health/watch-parts.ts";
import type { Job } from "../job.ts";
import { requeueActions } from "../plans/start-action.ts";
import { matchEntries } from "../sync/match-entries.ts";
import { sweep } from "./sweep.ts";

/** These run before the calendars that are due are visited. The rows run side by side, and each row's jobs in order. */
export const BEFORE_VISITS: Job[][] = [
  [{ name: "alerts", run: requeueDueAlerts }],
  [{ name: "selftests", run: runSelftests }],
  [{ name: "actions", run: (deps) => requeueActions(deps, deps.fail) }],
  [{ name: "heartbeat", run: beat }],
  [{ name: "probe", run: probeGoogle }],
  [readAuditLog, { name: "matching", run: matchEntries }],
  [{ name: "settings", run: announceSettings }, watchSelectors, watchFilters, sweep, discover, readDirectory],
];

/**
 * These run afterwards, in order. The rebuild comes last of all. Removal goes by the cuts of an earlier tick, so that no
 * request that began before a cut is still reading.
 */
export const AFTER_VISITS: Job[] = [
  { name: "announce", run: announceProblems },
  { name: "findings", run: summarizeFindings },
  summarize,
  removeExpired,
  { name: "cuts", run: moveCuts },
];
