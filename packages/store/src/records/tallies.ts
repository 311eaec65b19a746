import pMap from "p-map";
import * as z from "zod";
import { bucketOf, fingerprint } from "#core/digest";
import { largest, sumTallies } from "#core/queries/tally";
import { type Counts, type Tally, tallySchema } from "#core/queries/tally-schema";
import type { Items } from "../table/items.ts";
import { Records } from "../table/records.ts";

/** Part of the stored format. At 50,000 calendars a slice is about 1 KB, which is one write unit. */
const BUCKETS = 128;
const SLICES = 48;
/** A longer tally gets a slice of its own, so that no slice outgrows an item. */
const MAX_SHARED_LENGTH = 4000;
/** Keeps the sums small, as they are read often. Part of the stored format: a sum with this many may lack some. */
const DOMAINS_PER_SUM = 20;

const sliceSchema = z.object({
  /** The bucket's number and the slice's. Release 7d5e0b3 kept a whole bucket in one item, under its number alone. */
  id: z.string(),
  /** For each calendar, the revision of its record and the tally made from it, in JSON. */
  calendars: z.record(z.string(), z.tuple([z.int(), z.string()])),
  revision: z.int(),
});
type Slice = z.infer<typeof sliceSchema>;

/** The sum of one bucket's tallies. `ofRevision` is the total of its slices' revisions, so a later sum has a higher one. */
const sumSchema = z.object({ id: z.string(), ofRevision: z.int(), tally: tallySchema, revision: z.int() });
type Sum = z.infer<typeof sumSchema>;

/**
 * Stores the overview's figures. Counters would drift whenever a job is repeated, so each calendar's own
 * tally is kept in a bucket, which is summed again after each write. The overview reads the sums, and a
 * bucket's slices only if its sum cannot hold all of its domains.
 */
export class Tallies {
  readonly #slices: Records<Slice>;
  readonly #sums: Records<Sum>;
  /** All the domains of such buckets, kept until their sum changes. */
  readonly #domains = new Map<string, { ofRevision: number; domains: Counts }>();

  constructor(items: Items) {
    const keyOf = (id: string) => {
      const [bucket, slice = "TALLY"] = id.split(" ");
      return { pk: `TALLY#${bucket}`, sk: slice };
    };
    this.#slices = new Records(items, { prefix: "TALLY", schema: sliceSchema, keyOf });
    this.#sums = new Records(items, { prefix: "SUM", schema: sumSchema });
  }

  /** Stores the tally that the calendar's record had at `revision`, unless a later one is stored. */
  async set(calendarId: string, revision: number, tally: Tally): Promise<void> {
    const bucket = String(bucketOf(calendarId, BUCKETS));
    const key = fingerprint(calendarId).slice(0, 12);
    const json = JSON.stringify(tally);
    const id = `${bucket} ${json.length > MAX_SHARED_LENGTH ? key : bucketOf(key, SLICES)}`;
    const [
      known = { id, calendars: {}, revision: 0 },
      sum = { id: bucket, ofRevision: 0, tally: {}, revision: 0 },
    ] = await Promise.all([this.#slices.get(id), this.#sums.get(bucket)]);
    await this.#slices.update(known, (current) =>
      (current.calendars[key]?.[0] ?? 0) >= revision
        ? current
        : { ...current, calendars: { ...current.calendars, [key]: [revision, json] } },
    );
    // Whoever writes last reads every other write, so the sum with the highest total is the right one.
    const slices = await this.#slices.beside(id);
    const ofRevision = slices.reduce((total, slice) => total + slice.revision, 0);
    await this.#sums.update(sum, (current) =>
      current.ofRevision < ofRevision ? { ...current, ofRevision, tally: shortened(sumOf(slices)) } : current,
    );
  }

  async total(): Promise<Omit<Required<Tally>, "domains">> {
    return sumTallies((await this.#allSums()).map(({ tally }) => tally));
  }

  async totalWithDomains(): Promise<Required<Tally>> {
    const whole = async (sum: Sum): Promise<Tally> => ({ ...sum.tally, domains: await this.#domainsOf(sum) });
    return sumTallies(await pMap(await this.#allSums(), whole, { concurrency: 16 }));
  }

  #allSums(): Promise<Sum[]> {
    return this.#sums.getMany(Array.from({ length: BUCKETS }, (_, bucket) => String(bucket)));
  }

  async #domainsOf({ id, ofRevision, tally: { domains: some = {} } }: Sum): Promise<Counts> {
    if (Object.keys(some).length < DOMAINS_PER_SUM) return some;
    const known = this.#domains.get(id);
    if (known?.ofRevision === ofRevision) return known.domains;
    const { domains } = sumOf(await this.#slices.beside(id));
    this.#domains.set(id, { ofRevision, domains });
    return domains;
  }
}

function shortened(sum: Required<Tally>): Tally {
  return { ...sum, domains: Object.fromEntries(largest(sum.domains, DOMAINS_PER_SUM)) };
}

/** A calendar whose tally has grown or shrunk is in two slices, and the later one counts. */
function sumOf(slices: Slice[]): Required<Tally> {
  const entries = slices.flatMap(({ calendars }) => Object.entries(calendars));
  const latest = new Map(entries.sort(([, a], [, b]) => a[0] - b[0]));
  return sumTallies([...latest.values()].map(([, json]) => tallySchema.parse(JSON.parse(json))));
}
