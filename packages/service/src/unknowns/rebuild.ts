// Whether the derived items are whole, and asking for them to be made anew.
import { type Derived, isFinished, isWhole, LAYOUT, type Rebuild, restarted } from "#core/rebuild/rebuild";
import { plural } from "#core/text";
import type { Unknown } from "#core/unknowns/unknown";
import type { Dependencies, Storage } from "../dependencies.ts";

const ID = "derived";

export const LOADING =
  "An archive is being loaded, so answers may be incomplete. If `aclwatch archive load` has stopped, run it again.";

/** A table that has no record of a rebuild needs one. Its record is not stored until it is changed. */
export async function readRebuild({ now, store }: Storage): Promise<Rebuild> {
  const stored = await store.rebuilds.get(ID);
  if (!stored) return restarted({ id: ID, revision: 0 }, false, now());
  if (stored.layout >= LAYOUT) return stored;
  return stored.finishedAt === undefined
    ? restarted(stored, stored.repair, now())
    : { ...restarted(stored, false, now()), previous: stored.layout };
}

/** Whether any derived item may be missing just now. */
export async function isRepairing(deps: Storage): Promise<boolean> {
  const rebuild = await readRebuild(deps);
  return rebuild.repair && !isFinished(rebuild);
}

/** Has the ticks make every derived item anew. A rebuild that is under way starts over. */
export async function requestRepair(deps: Dependencies): Promise<Rebuild> {
  return deps.store.rebuilds.update(await readRebuild(deps), (current) =>
    restarted(current, true, deps.now()),
  );
}

/** For an answer that relies on that kind of item. */
export function unknownsOfRebuild(rebuild: Rebuild, kind: Derived): Unknown[] {
  if (rebuild.loading) return [{ kind: "archive_loading" }];
  if (!rebuild.repair && kind === "changes") return [];
  if (!isWhole(rebuild, kind)) return [{ kind: "rebuilding", detail: plural(rebuild.done, "calendar") }];
  return rebuild.damaged.map((subject) => ({ kind: "damaged", subject }));
}
