import * as z from "zod";

/** Which kinds of derived item this release keeps. When adding one, raise it and extend the service's `lacksRows`, and the rebuild fills it in. */
export const LAYOUT = 3;
/** The layout that brought each of these kinds of derived item. */
const BROUGHT_BY = { changes: 1, grantees: 2, timeline: 3 };
export type Derived = keyof typeof BROUGHT_BY;

/** The latest rebuild of the items that derive from versions: search rows, findings and tallies. */
export const rebuildSchema = z.object({
  id: z.string(),
  layout: z.int(),
  /** Someone asked for it, so any derived item may be missing. Otherwise only the newest kinds are. */
  repair: z.boolean(),
  /** After an upgrade: the layout whose items were all there already. */
  previous: z.int().optional(),
  /** The SHA-256 of the archive that is being loaded. The rebuild waits until that is done. */
  loading: z.string().optional(),
  /** That load has begun to write, so it can no longer be given up. */
  written: z.literal(true).optional(),
  startedAt: z.number(),
  finishedAt: z.number().optional(),
  /** How many calendars are done, and the id at which to go on. */
  done: z.int(),
  from: z.string().optional(),
  /** For each calendar that a tick has begun: 0 once it is done, and how many of its versions and judgements are left. */
  left: z.record(z.string(), z.int()),
  /** The latest `judgedSince` of any calendar. Findings before that time are not all known. */
  judgedSince: z.number().optional(),
  /** Some of the calendars that have a version which could not be read. */
  damaged: z.array(z.string()),
  revision: z.int(),
});
export type Rebuild = z.infer<typeof rebuildSchema>;

export function isFinished({ finishedAt, layout }: Rebuild): boolean {
  return finishedAt !== undefined && layout >= LAYOUT;
}

/** Whether no item of that kind can be missing. */
export function isWhole(rebuild: Rebuild, kind: Derived): boolean {
  return isFinished(rebuild) || (!rebuild.repair && (rebuild.previous ?? 1) >= BROUGHT_BY[kind]);
}

export function restarted(
  {
    id,
    judgedSince,
    loading,
    revision,
    written,
  }: Pick<Rebuild, "id" | "judgedSince" | "loading" | "revision" | "written">,
  repair: boolean,
  now: number,
): Rebuild {
  const progress = { startedAt: now, done: 0, left: {}, damaged: [] };
  return { id, judgedSince, loading, written, revision, layout: LAYOUT, repair, ...progress };
}
