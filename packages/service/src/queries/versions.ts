import pMap from "p-map";
import { latestVersionOf } from "#core/calendars/calendar";
import type { Gap } from "#core/calendars/gap";
import type { Calendar } from "#core/calendars/record";
import { NotFoundError } from "#core/errors";
import type { ChainName, Head } from "#core/history/chain";
import { type Change, diffRules } from "#core/history/change";
import type { Version } from "#core/history/version";
import { judgeChange } from "#core/policy/judge-severity";
import { noLongerKept } from "#core/retention/describe";
import { retentionHeads } from "#core/retention/evidence";
import { iso } from "#core/time";
import { wordsFor } from "#core/timeline/words";
import { describeUnknown } from "#core/unknowns/describe";
import { timeInDoubt, unknownOfGap } from "#core/unknowns/of-history";
import { joinLimits, type Limits } from "#core/unknowns/unknown";
import type { Stored } from "#store/table/chain";
import { calendarsAndGroups, findCalendar } from "../calendars.ts";
import type { Dependencies, Storage } from "../dependencies.ts";
import { circumstancesOf } from "../findings/circumstances.ts";
import { type Page, takePage } from "../page.ts";
import { historyCut, keptPart } from "../unknowns/cut.ts";
import { gapAt } from "../unknowns/gaps.ts";
import { instantAt } from "./question.ts";
import { limitsOf } from "./unknowns.ts";

/** Selects a version: by number, by a time at which it was in force, or the latest if neither is given. */
export interface Moment {
  version?: number | undefined;
  at?: number | undefined;
}

/** A version, with any gap and the unknowns that say why it may not show the true rules at the moment asked for. */
export interface Answer extends Limits {
  version: Version;
  gap: Gap | undefined;
}

export async function listVersions(
  deps: Dependencies,
  id: string,
  limit: number,
  from?: number,
): Promise<Page<Version>> {
  await findCalendar(deps, id);
  return takePage(deps.store.versions.list(id, from, limit + 1), limit);
}

export async function findVersion(deps: Dependencies, id: string, moment: Moment): Promise<Answer> {
  if (moment.at !== undefined) await keptPart(deps, { since: moment.at, until: moment.at });
  const [calendar, { found, next }] = await Promise.all([findCalendar(deps, id), lookUp(deps, id, moment)]);
  if (!found) throw new NotFoundError(await explainAbsence(deps, calendar, moment));
  if (moment.version !== undefined) return { version: found, gap: undefined, unknowns: [] };

  const instant = instantAt(moment.at, deps.now());
  const [gap, limits] = await Promise.all([
    gapAt(deps, calendar, instant.until),
    limitsOf(deps, { ...instant, needs: [], calendar: id }),
  ]);
  const what = `Version ${next?.version} may already have been in force: it`;
  const unknowns = next ? timeInDoubt(next, what, instant.until, deps.now()) : [];
  const notes = gap ? [`These are its last known ${wordsFor(id).contents}.`] : [];
  return { version: found, gap, ...joinLimits(limits, { unknowns, notes }) };
}

async function lookUp(
  { store }: Dependencies,
  id: string,
  { version, at }: Moment,
): Promise<{ found?: Version | undefined; next?: Version }> {
  if (at !== undefined) return store.versions.at(id, iso(at));
  return { found: await (version === undefined ? store.versions.head(id) : store.versions.get(id, version)) };
}

async function explainAbsence(
  deps: Dependencies,
  calendar: Calendar,
  { version, at = 0 }: Moment,
): Promise<string> {
  const { gap, id, listTrouble } = calendar;
  if (gap?.reason === "hidden") return describeUnknown(unknownOfGap(id, gap));
  const latest = latestVersionOf(calendar);
  if (latest === 0) return `${id} has no version yet. ${listTrouble?.message ?? ""}`.trim();
  const cut = await historyCut(deps);
  const { found: atCut, next } = await deps.store.versions.at(id, iso(cut));
  if (version !== undefined && version < (atCut?.version ?? 0))
    return `Version ${version} of ${id} has been removed. ${noLongerKept(cut)}`;
  const first = atCut ?? (next?.version === 1 ? next : undefined);
  if (!first || (version ?? Number.POSITIVE_INFINITY) <= latest)
    return `A version of ${id} is missing. Run \`aclwatch verify\`.`;
  if (version !== undefined) return `${id} has no version ${version}; its latest is ${latest}.`;
  const state = (await gapAt(deps, calendar, at))?.cause === "unreadable" ? "unreadable" : "not watched";
  return `${id} was ${state} at ${iso(at)}; its history begins at ${first.observedAt}.`;
}

/** Returns the net changes between two versions, with severities judged by today's policy. */
export async function compareVersions(deps: Dependencies, from: Version, to: Version): Promise<Change[]> {
  const circumstances = await circumstancesOf(deps, await findCalendar(deps, to.calendarId), to.rules);
  return diffRules(from.rules, to.rules).map((difference) => judgeChange(difference, circumstances));
}

/**
 * Returns a page of versions or judgements exactly as stored, for verifying the hash chain. It does not check that the
 * calendar exists, because the calendar's record may itself have been tampered with.
 */
export function readChain(
  { store }: Storage,
  id: string,
  limit: number,
  from?: string,
  chain: ChainName = "versions",
): Promise<Page<Stored>> {
  return takePage(store[chain].stored(id, from, limit + 1), limit);
}

/** Returns the latest version's number and hash for a page of calendars and groups, and the id that starts the next page. */
export async function listHeads(
  deps: Dependencies,
  limit: number,
  from?: string,
): Promise<{ heads: Head[]; next: string | undefined }> {
  const { items, next } = await takePage(calendarsAndGroups(deps, from), limit);
  const heads = await pMap(items, ({ id }) => deps.store.versions.headOf(id), { concurrency: 20 });
  const last = next ? [] : retentionHeads(await historyCut(deps), deps.config.retention?.history);
  return { heads: [...heads.filter((head) => head !== undefined), ...last], next: next?.id };
}
