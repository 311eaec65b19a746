import * as z from "zod";
import { bucketOf, fingerprint } from "#core/digest";
import { sumTallies, type Tally, tallySchema } from "#core/queries/tally";
import type { Items } from "../table/items.ts";
import { Records } from "../table/records.ts";

/** Part of the stored format. At 50,000 calendars a bucket is about 25 KB, and at worst 350 KB. */
const BUCKETS = 128;

const bucketSchema = z.object({
  id: z.string(),
  /** For each calendar, the revision of its record and the tally made from it, in JSON. */
  calendars: z.record(z.string(), z.tuple([z.int(), z.string()])),
  revision: z.int(),
});
/** The sum of one bucket's tallies. `ofRevision` is the revision of the bucket that was summed. */
const sumSchema = z.object({ id: z.string(), ofRevision: z.int(), tally: tallySchema, revision: z.int() });

/**
 * Stores the overview's figures. Counters would drift whenever a job is repeated, so each calendar's own
 * tally is kept in a bucket, which is summed again after each write. The overview reads only the sums.
 */
export class Tallies {
  readonly #buckets: Records<z.infer<typeof bucketSchema>>;
  readonly #sums: Records<z.infer<typeof sumSchema>>;

  constructor(items: Items) {
    this.#buckets = new Records(items, { prefix: "TALLY", schema: bucketSchema });
    this.#sums = new Records(items, { prefix: "SUM", schema: sumSchema });
  }

  /** Returns the revision whose tally is now stored. If that is a later one than `revision`, `tally` was not written. */
  async set(calendarId: string, revision: number, tally: Tally): Promise<number> {
    const [id, key] = [String(bucketOf(calendarId, BUCKETS)), fingerprint(calendarId).slice(0, 12)];
    const [known = { id, calendars: {}, revision: 0 }, sum = { id, ofRevision: 0, tally: {}, revision: 0 }] =
      await Promise.all([this.#buckets.get(id), this.#sums.get(id)]);
    const bucket = await this.#buckets.update(known, (current) =>
      (current.calendars[key]?.[0] ?? 0) > revision
        ? current
        : { ...current, calendars: { ...current.calendars, [key]: [revision, JSON.stringify(tally)] } },
    );
    const total = sumTallies(
      Object.values(bucket.calendars).map(([, json]) => tallySchema.parse(JSON.parse(json))),
    );
    await this.#sums.update(sum, (current) =>
      current.ofRevision < bucket.revision
        ? { ...current, ofRevision: bucket.revision, tally: total }
        : current,
    );
    return bucket.calendars[key]?.[0] ?? revision;
  }

  async total(): Promise<Required<Tally>> {
    const sums = await this.#sums.getMany(Array.from({ length: BUCKETS }, (_, bucket) => String(bucket)));
    return sumTallies(sums.map(({ tally }) => tally));
  }
}
