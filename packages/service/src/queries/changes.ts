// A calendar's changes as people read them: version by version, or between two versions.
import { inThePast } from "#core/clock";
import { withoutActor } from "#core/history/change";
import type { Version } from "#core/history/version";
import { worstOf } from "#core/policy/severity";
import type { Dependencies } from "../dependencies.ts";
import { withActors } from "../directory/actors.ts";
import { takePage } from "../page.ts";
import { type Answer, compareVersions, findVersion, listVersions, type Moment } from "./versions.ts";

/** A time that has not come yet means the latest version. */
export function versionAt(deps: Dependencies, id: string, { at, version }: Moment): Promise<Answer> {
  return findVersion(deps, id, { at: inThePast(at, deps.now()), version });
}

/** Newest first, each with its changes and who made them. `next` is a version's number. */
export async function summarizeVersions(
  deps: Dependencies,
  id: string,
  limit: number,
  from: number | undefined,
) {
  const { items, next } = await listVersions(deps, id, limit, from);
  // Adding who made each change can take the page over the size limit of a reply, so cut it again.
  const page = await takePage(await summarize(deps, items), limit);
  return { items: page.items, next: (page.next ?? next)?.version };
}

async function summarize(deps: Dependencies, versions: Version[]) {
  const all = versions.flatMap(({ calendarId, version, changes }) =>
    changes.map((change) => ({ ...change, calendarId, version })),
  );
  const byVersion = Map.groupBy(await withActors(deps, all), ({ version }) => version);
  const summaries = versions.map(async (source) => {
    const { version, observedAt, notBefore, trigger, hash, previousHash, rules, changes } = source;
    const { items } = await takePage(
      byVersion.get(version)?.map(({ calendarId: _id, version: _number, ...change }) => change) ?? [],
      changes.length,
    );
    const counts = { ruleCount: rules.length, changeCount: changes.length };
    const facts = { version, observedAt, notBefore, trigger, hash, previousHash };
    return { ...facts, severity: worstOf(changes), ...counts, changes: items };
  });
  return Promise.all(summaries);
}

/** The net changes from `offset` on: as many as `limit`, or as fit a reply. `next` is the offset of the rest. */
export async function changesBetween(
  deps: Dependencies,
  id: string,
  { from, to, offset, limit }: { from: Moment; to: Moment; offset: number; limit: number | undefined },
) {
  const [before, after] = await Promise.all([versionAt(deps, id, from), versionAt(deps, id, to)]);
  const rest = (await compareVersions(deps, before.version, after.version)).slice(offset).map(withoutActor);
  const { items, next } = await takePage(rest, limit ?? rest.length);
  return { before, after, items, next: next && offset + items.length };
}
