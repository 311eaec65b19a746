// How `verify` tells a cut from tampering. Whoever can remove history can also record a cut, so checkpoints note which
// cuts the config has allowed.

import { sha256 } from "../digest.ts";
import type { Breach, Head, Suspicion } from "../history/chain.ts";
import { DAY } from "../time.ts";
import { dayOfCut } from "./describe.ts";

const PREFIX = "retention:";

/** The head that allows cuts up to `latest`. Without `days`, it allows no later one as time goes on. */
export function retentionHead(days: number | undefined, latest: number): Head {
  const calendarId = `${PREFIX}${days ?? 0}`;
  return { calendarId, version: Math.max(Math.floor(latest / DAY), 1), hash: sha256(calendarId) };
}

/** Leaves out what is missing only because it was older than the cut. Read the cut after the chains, as it moves. */
export function apartFromCut(suspicions: Suspicion[], cut: number): Breach[] {
  return suspicions.flatMap(({ endedAt = Number.POSITIVE_INFINITY, ...breach }) =>
    endedAt <= cut ? [] : breach,
  );
}

/** A problem if the cut has removed something, and the settings at the checkpoint's time did not allow that cut. */
export function unvouched(suspicions: Suspicion[], cut: number, checkpoint: Head[], now: number): Breach[] {
  const lines = checkpoint
    .filter(({ calendarId }) => calendarId.startsWith(PREFIX))
    .map(({ calendarId, version }) => ({ day: version, days: Number(calendarId.slice(PREFIX.length)) }))
    .sort((a, b) => a.day + a.days - (b.day + b.days));
  const { days } = lines.at(-1) ?? {};
  const allowed = Math.max(days ? now - days * DAY : 0, ...lines.map(({ day }) => day * DAY));
  if (cut <= allowed || apartFromCut(suspicions, cut).length === suspicions.length) return [];
  const detail = `History from before ${dayOfCut(cut)} is gone, which the retention settings at the time of this digest did not allow. If you have set or shortened the period since, use a later digest.`;
  return [{ calendarId: "retention", version: 0, problem: "cut", detail }];
}
