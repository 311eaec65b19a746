// Checks that the search rows agree with the versions: first that every change has its rows, then that every row has
// its change.

import pMap from "p-map";
import * as z from "zod";
import type { Part } from "#core/calendars/record";
import { ConflictError, DamageError } from "#core/errors";
import type { Breach } from "#core/history/chain";
import type { Version } from "#core/history/version";
import { isFinished } from "#core/rebuild/rebuild";
import { plural } from "#core/text";
import { iso } from "#core/time";
import { asBaseline, changesOf, type Placed } from "#store/records/changes";
import type { Claim } from "#store/records/search-rows";
import { calendarsAndGroups } from "../../calendars.ts";
import type { Dependencies } from "../../dependencies.ts";
import { namedIn } from "../../directory/actors.ts";
import { scanKeySchema } from "../../page.ts";
import { historyCut } from "../../unknowns/cut.ts";
import { readRebuild } from "../../unknowns/rebuild.ts";

/** So many changes are checked in one step. */
const STEP = 2000;
const concurrency = 10;

export const checkPositionSchema = z.union([
  z.object({ id: z.string().min(1).max(300), version: z.int().positive(), offset: z.int().min(0) }),
  z.object({ scan: scanKeySchema.nullable() }),
]);
type Position = z.infer<typeof checkPositionSchema>;

export interface Checked {
  position: Position;
  breaches: Breach[];
}

/** Yields one step after another, beginning at `from`. */
export async function* checkRows(deps: Dependencies, from: Position | undefined): AsyncGenerator<Checked> {
  if (!isFinished(await readRebuild(deps)))
    throw new ConflictError(
      "A rebuild is under way. Check the search rows when `aclwatch status` no longer says so.",
    );
  const cut = iso(await historyCut(deps));
  if (!from || "id" in from)
    for await (const calendar of calendarsAndGroups(deps, from?.id))
      yield* checkChanges(deps, calendar, cut, calendar.id === from?.id ? from : undefined);
  for await (const { start, claims } of deps.store.searchRows.claims(
    (from && "scan" in from && from.scan) || undefined,
  )) {
    const byVersion = Map.groupBy(claims, ({ calendarId, observedAt }) => `${calendarId} ${observedAt}`);
    const breaches = await pMap(byVersion.values(), (own) => checkClaims(deps, own, cut), { concurrency });
    yield { position: { scan: start ?? null }, breaches: breaches.flat() };
  }
}

/** A damaged version is for the check of the hash chain to report. */
function unlessDamaged(error: unknown): undefined {
  if (!(error instanceof DamageError)) throw error;
}

async function* checkChanges(
  deps: Dependencies,
  { id, published }: Part<"identity" | "publishing">,
  cut: string,
  from = { version: 1, offset: 0 },
): AsyncGenerator<Checked> {
  const { searchRows, versions } = deps.store;
  const atCut = cut > iso(0) ? (await versions.at(id, cut).catch(unlessDamaged))?.found?.version : undefined;
  for (let version = Math.max(from.version, atCut ?? 1); version <= published; version++) {
    const source = await versions.get(id, version).catch(unlessDamaged);
    if (!source) continue;
    const hasExpired = version === atCut && version > 1;
    const changes = changesOf(hasExpired ? asBaseline(source) : source);
    const actorsOf = await namedIn(deps, source);
    for (let offset = version === from.version ? from.offset : 0; offset < changes.length; offset += STEP) {
      const some = changes.slice(offset, offset + STEP);
      const [first, ...rest] = await (hasExpired
        ? searchRows.fallen(some)
        : searchRows.lacking(some, actorsOf));
      const which = rest.length > 0 ? `${first} and ${plural(rest.length, "other rule")}` : first;
      const detail = `A search row of ${which} is missing or altered. Run \`aclwatch rebuild\`.`;
      yield {
        position: { id, version, offset },
        breaches: first ? [{ calendarId: id, version, problem: "rows", detail }] : [],
      };
    }
  }
}

/** The claims are all about the same version. */
async function checkClaims({ store }: Dependencies, claims: Claim[], cut: string): Promise<Breach[]> {
  const { calendarId = "", observedAt = "" } = claims[0] ?? {};
  const around: { found?: Version | undefined; next?: Version } | undefined =
    calendarId && observedAt ? await store.versions.at(calendarId, observedAt).catch(unlessDamaged) : {};
  if (!around) return [];
  const changes: Placed[] = around.found?.observedAt === observedAt ? changesOf(around.found) : [];
  const byRule = Map.groupBy(changes, ({ change }) => change.ruleId);
  // A row from before the cut stays for as long as the oldest version has its rule.
  const oldest = observedAt <= cut ? (around.found ?? around.next) : undefined;
  const grants = Map.groupBy(oldest ? changesOf(asBaseline(oldest)) : [], ({ change }) => change.ruleId);
  return claims
    .filter(
      ({ fits, ruleId, stands }) => !byRule.get(ruleId)?.some(fits) && !grants.get(ruleId)?.some(stands),
    )
    .map(({ row }) => ({
      calendarId,
      version: around.found?.version ?? 0,
      problem: "rows",
      detail: `No version accounts for the search row with ${row}. Delete it from the table, and run \`aclwatch rebuild\`.`,
    }));
}
