// The check of `aclwatch verify`, run by the service a slice at a time, so that a browser can ask for it too.

import * as z from "zod";
import { type Checkpoint, digestSchema } from "#core/checkpoints/checkpoint";
import { DamageError } from "#core/errors";
import type { Breach, Head } from "#core/history/chain";
import type { Source } from "#core/history/source";
import { checkpointIn, positionSchema, type Step, verifyHistory } from "#core/history/verify";
import type { Row } from "#core/report/rows";
import { allowedCut } from "#core/retention/evidence";
import { iso } from "#core/time";
import type { Storage } from "../../dependencies.ts";
import type { Period } from "../../unknowns/gaps.ts";
import type { ReportStep } from "./report-step.ts";
import { tableSource } from "./table-source.ts";

/** It has no digest if there is no sound checkpoint to hold the history against. */
export const checkPositionSchema = z.object({ digest: digestSchema.optional(), position: positionSchema });
type CheckPosition = z.infer<typeof checkPositionSchema>;

interface Chosen {
  checkpoint: Checkpoint;
  /** Undefined if it has been altered. */
  heads: Head[] | undefined;
  /** It stands in for the first checkpoint after the period. */
  isStandIn?: true;
}

export async function* verificationRows(
  deps: Storage,
  { until }: Period,
  from: CheckPosition | undefined,
): AsyncGenerator<ReportStep<CheckPosition | undefined>> {
  const source = tableSource(deps);
  const chosen = from ? undefined : await chooseCheckpoint(deps, source, until);
  if (chosen) {
    const { checkpoint, heads, isStandIn = false } = chosen;
    const row = { digest: checkpoint.id, at: iso(checkpoint.at), intact: heads !== undefined, isStandIn };
    yield { place: undefined, row: { type: "checkpoint", ...row } };
  }
  const digest = chosen?.heads ? chosen.checkpoint.id : from?.digest;
  // An earlier page has called this checkpoint intact, so the report must fail if it is so no longer.
  const checkpoint = from?.digest ? await checkpointIn(source, from.digest) : chosen?.heads;
  for await (const step of verifyHistory(source, { now: deps.now(), checkpoint, from: from?.position }))
    yield { place: { digest, position: step.position }, row: rowOf(step) };
}

/** Checks every chain against no checkpoint. */
export async function* checkEveryChain(
  deps: Storage,
): AsyncGenerator<{ versions: number; breaches: Breach[] }> {
  for await (const step of verifyHistory(tableSource(deps), { now: deps.now() }))
    yield { versions: versionsIn(step), breaches: step.breaches };
}

function versionsIn({ links, position: { place } }: Step): number {
  return place.stage === "chains" && place.chain === "versions" ? links : 0;
}

function rowOf(step: Step): Row | undefined {
  const { breaches } = step;
  const { cut, place } = step.position;
  const versions = versionsIn(step);
  const calendarId = place.stage === "chains" ? place.id : breaches[0]?.calendarId;
  if (calendarId && (versions > 0 || breaches.length > 0))
    return { type: "chain", calendarId, versions, breaches };
  return place.stage === "cut" && cut > 0 ? { type: "cut", keptSince: iso(cut) } : undefined;
}

/**
 * The first checkpoint after the period, or else the newest. A later one would vouch for a later rewrite too. But one
 * from before the retention period was set fails for good once history is removed, so the newest then stands in for it.
 */
async function chooseCheckpoint(deps: Storage, source: Source, until: number): Promise<Chosen | undefined> {
  let newest: Checkpoint | undefined;
  let first: Checkpoint | undefined;
  for await (const checkpoint of deps.store.checkpoints.list()) {
    newest ??= checkpoint;
    if (checkpoint.at < until) break;
    first = checkpoint;
  }
  if (!newest) return undefined;
  const chosen = await read(source, first ?? newest);
  const cut = await source.cut();
  const allowsCut = (heads: Head[]): boolean => cut <= allowedCut(heads, deps.now());
  if (chosen.checkpoint === newest || !chosen.heads || allowsCut(chosen.heads)) return chosen;
  const standIn = await read(source, newest);
  return standIn.heads && allowsCut(standIn.heads) ? { ...standIn, isStandIn: true } : chosen;
}

async function read(source: Source, checkpoint: Checkpoint): Promise<Chosen> {
  try {
    return { checkpoint, heads: await checkpointIn(source, checkpoint.id) };
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    return { checkpoint, heads: undefined };
  }
}
