// Verifies the history in an archive, with no server.

import { ActivityDays } from "#core/activity/days";
import { digestOf } from "#core/checkpoints/checkpoint";
import { InputError } from "#core/errors";
import type { Suspicion } from "#core/history/chain";
import {
  CHAINS,
  ChainCheck,
  type ChainName,
  type Head,
  headsOfChain,
  type Verdict,
} from "#core/history/chain";
import { apartFromCut } from "#core/retention/evidence";
import { plural } from "#core/text";
import { Progress } from "../output/progress.ts";
import type { ArchiveFile } from "./read.ts";

const PROGRESS_STEP = 5000;

export interface Contents extends Verdict {
  judgements: number;
  /** Retention's cut, or zero; and `breaches` with what only that explains. */
  cut: number;
  suspicions: Suspicion[];
  /** Each calendar and group, with its last version if it has one. */
  heads: Map<string, Head | undefined>;
}

/** Reads the whole file, and checks every chain in it, also against the heads of a checkpoint. */
export async function checkArchive(file: ArchiveFile, checkpoint: Head[] = []): Promise<Contents> {
  const contents: Contents = {
    versions: 0,
    judgements: 0,
    breaches: [],
    suspicions: [],
    cut: 0,
    heads: new Map(),
  };
  const expected = {
    versions: headsOfChain(checkpoint, "versions"),
    judgements: headsOfChain(checkpoint, "judgements"),
  };
  const progress = new Progress((done) => `${plural(done, "version")} checked`);
  const [onceRecorded, days] = [new Set<string>(), new ActivityDays()];
  let count = 0;
  let current: ({ id: string } & Record<ChainName, ChainCheck>) | undefined;
  const turnTo = (calendarId: string | undefined, version = 0, judgement = 0): void => {
    for (const chain of CHAINS) {
      const { versions = 0, breaches = [] } = current?.[chain].end() ?? {};
      contents[chain] += versions;
      contents.suspicions.push(...breaches);
    }
    if (calendarId === undefined) return;
    const checkOf = (chain: ChainName, recorded: number): ChainCheck =>
      new ChainCheck({ calendarId, chain, recorded, checkpoint: expected[chain].get(calendarId) });
    current = {
      id: calendarId,
      versions: checkOf("versions", version),
      judgements: checkOf("judgements", judgement),
    };
  };

  for await (const { type, data } of file.items()) {
    const isMisplaced =
      type === "calendar"
        ? contents.heads.has(data.id)
        : (type === "version" || type === "judgement" || type === "gap") && data.calendarId !== current?.id;
    if (isMisplaced) throw new InputError(`${file.name} has been altered: a ${type} is out of its place.`);
    if (type === "heads") for (const id of headsOfChain(data.heads, "versions").keys()) onceRecorded.add(id);
    else if (type === "retention") contents.cut = data.cuts.history ?? 0;
    else if (type === "activity") days.add(data);
    else if (type === "judgement") current?.judgements.add(data);
    else if (type === "calendar") {
      turnTo(data.id, data.version, data.judging?.published);
      contents.heads.set(data.id, undefined);
    } else if (type === "version") {
      current?.versions.add(data);
      contents.heads.set(data.calendarId, {
        calendarId: data.calendarId,
        version: data.version,
        hash: data.hash,
      });
      if (++count % PROGRESS_STEP === 0) progress.advance(PROGRESS_STEP);
    }
  }
  progress.end();
  // What any checkpoint has and the archive lacks is reported as removed.
  for (const id of new Set([...expected.versions.keys(), ...onceRecorded]))
    if (!contents.heads.has(id)) turnTo(id, 1);
  turnTo(undefined);
  contents.suspicions.push(...days.check(checkpoint));
  return { ...contents, breaches: apartFromCut(contents.suspicions, contents.cut) };
}

/** The heads of one of the archive's checkpoints, put together from those that it builds on. */
export async function archivedHeads(file: ArchiveFile, digest: string): Promise<Head[]> {
  const bases = new Map<string, string | undefined>();
  for await (const { type, data } of file.items()) if (type === "checkpoint") bases.set(data.id, data.base);
  if (!bases.has(digest)) throw new Error(`No checkpoint in ${file.name} has the digest ${digest}.`);
  const chain = new Set([digest]);
  for (const link of chain) chain.add(bases.get(link) ?? link);

  const heads = new Map<string, Head>();
  for await (const { type, data } of file.items())
    for (const head of type === "heads" && chain.has(data.digest) ? data.heads : [])
      if (head.version > (heads.get(head.calendarId)?.version ?? 0)) heads.set(head.calendarId, head);
  if (digestOf(heads.values()) !== digest)
    throw new Error(`The checkpoint ${digest} in ${file.name} has been altered.`);
  return [...heads.values()];
}
