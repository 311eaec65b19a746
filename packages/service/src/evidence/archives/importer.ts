// Writes an archive's items to the table in batches, in a form that makes no old alert or undo run again.
import pMap from "p-map";
import { type DataOf, type Item, itemSchema } from "#core/archives/items";
import type { ArchivedCalendar } from "#core/calendars/archived";
import type { Calendar, CalendarFields } from "#core/calendars/record";
import { newCalendar, restoredFrom } from "#core/calendars/transitions/identity";
import { sha256 } from "#core/digest";
import { isGroup } from "#core/groups/group-id";
import { contentSchema } from "#core/history/version";
import { NOTHING_JUDGED } from "#core/judgements/basis";
import { judgementContentSchema } from "#core/judgements/judgement";
import { withChangesOf } from "#core/queries/tally";
import { type AnyRecord, ARCHIVED } from "#core/records/registry";
import { parseJson } from "#core/text";
import { recordsNamed } from "#store/store";
import type { Archived } from "#store/table/chain";
import type { Records } from "#store/table/records";
import type { Storage } from "../../dependencies.ts";
import { forgetCheckpoint } from "../checkpoints/take.ts";
import type { Comparison } from "./conflicts.ts";

const BATCH_ITEMS = 500;
const BATCH_TEXT = 2_000_000;
const concurrency = 20;

const summarySchema = contentSchema.pick({ changes: true, listedAt: true, observedAt: true });

const judgementSummarySchema = judgementContentSchema.pick({ at: true, basis: true });

type Restored = ArchivedCalendar & Pick<CalendarFields, "days">;
type Batch = { [Type in Item["type"]]: Type extends "version" | "judgement" ? Archived[] : DataOf<Type>[] };

function emptyBatch(): Batch {
  const types = itemSchema.options.map(({ shape }) => shape.type.value);
  return Object.fromEntries(types.map((type) => [type, []])) as unknown as Batch;
}

export class Importer {
  readonly #deps: Storage;
  readonly #wanted: Set<string>;
  readonly #vacant: Set<string>;
  readonly #onVersions: ((count: number) => void) | undefined;
  #batch = emptyBatch();
  #size = { items: 0, text: 0 };
  /** The calendar whose items are being read. */
  #current: Restored | undefined;
  /** How many judgements the table's own record of that calendar counts. */
  #judged = 0;
  #judgedId = "";
  /** Audit entries that are still to be matched. They go last, or a tick would find nothing to match them to. */
  readonly #unmatched: DataOf<"entry">[] = [];

  constructor(
    deps: Storage,
    { vacant, wanted }: Pick<Comparison, "vacant" | "wanted">,
    onVersions?: (count: number) => void,
  ) {
    this.#deps = deps;
    this.#wanted = wanted;
    this.#vacant = vacant;
    this.#onVersions = onVersions;
  }

  async add(item: Item): Promise<void> {
    if (!["gap", "judgement", "version", "actor"].includes(item.type)) this.#endCalendar();
    // Only the calendars that are loaded need the archive's cut.
    if (item.type === "retention" && this.#wanted.size === 0) return;
    if (item.type === "calendar") this.#current = item.data;
    else if (item.type === "judgement") await this.#addJudgement(item.data);
    else if (item.type === "version") this.#addVersion(item.data);
    else if (item.type === "entry" && item.data.matchAt !== undefined) this.#unmatched.push(item.data);
    else (this.#batch[item.type] as unknown[]).push(item.data);
    if (item.type === "heads") this.#size.text += 100 * item.data.heads.length;
    if (++this.#size.items >= BATCH_ITEMS || this.#size.text >= BATCH_TEXT) await this.#flush();
  }

  async end(): Promise<void> {
    this.#endCalendar();
    this.#batch.entry = this.#batch.entry.concat(this.#unmatched);
    await this.#flush();
  }

  async #addJudgement(judgement: DataOf<"judgement">): Promise<void> {
    const { store } = this.#deps;
    const { calendarId: id, text, version } = judgement;
    const calendar = this.#current;
    const content = judgementSummarySchema.safeParse(parseJson(text)).data;
    // Retention may have removed the first.
    const isFirst = this.#judgedId !== id;
    this.#judgedId = id;
    if (!this.#wanted.has(id)) {
      // This calendar is in use, so only judgements that it has had are put back.
      if (isFirst) this.#judged = (await store.calendars.get(id))?.judging?.published ?? 0;
      if (version > this.#judged) return;
    } else if (isFirst && (await store.judgements.headOf(id))) await forgetJudgements(this.#deps, id);
    this.#size.text += text.length;
    this.#batch.judgement.push({ ...judgement, at: content?.at });
    // It was committed after the record had been read, or had not been published.
    if (calendar && content && version > (calendar.judging?.published ?? 0))
      calendar.judging = { published: version, basis: content.basis };
  }

  #addVersion(version: DataOf<"version">): void {
    const calendar = this.#current;
    const content = summarySchema.safeParse(parseJson(version.text)).data;
    this.#size.text += version.text.length;
    this.#batch.version.push({ ...version, at: content?.observedAt });
    if (!calendar || !content) return;
    calendar.days = withChangesOf(content, calendar.days);
    // The version was committed after the record had been read.
    if (version.version > calendar.version)
      Object.assign(calendar, { version: version.version, checkedAt: Date.parse(content.listedAt) });
  }

  #endCalendar(): void {
    if (this.#current && this.#wanted.has(this.#current.id)) this.#batch.calendar.push(this.#current);
    this.#current = undefined;
  }

  async #flush(): Promise<void> {
    const { now, store } = this.#deps;
    const batch = this.#batch;
    this.#batch = emptyBatch();
    this.#size = { items: 0, text: 0 };
    // A table with a history gets only what it lacks or holds damaged, and the baseline, which a load that was cut
    // off may have left unreplaced.
    const overwrites = ({ calendarId: id, hash, text, version }: Archived): boolean =>
      this.#wanted.has(id) && (this.#vacant.has(id) || (version === 1 && sha256(text) === hash));
    await store.versions.restore(batch.version.filter(overwrites));
    await store.versions.mend(batch.version.filter((version) => !overwrites(version)));
    await store.judgements.mend(batch.judgement);
    const saveGap = async ({ calendarId, ...gap }: DataOf<"gap">): Promise<void> => {
      if (this.#wanted.has(calendarId)) await store.gaps.save(calendarId, gap);
      // This calendar is in use, so its own gaps stand.
      else if (gap.until !== undefined) await store.gaps.add(calendarId, gap);
    };
    await pMap(batch.gap, saveGap, { concurrency });
    await merge(store.attributions, batch.actor, (ours, theirs) => emailCount(ours) > emailCount(theirs));
    // A part without heads was damaged when it was saved.
    const parts = batch.heads.filter(({ heads }) => heads.length > 0);
    await pMap(parts, ({ digest, heads, part }) => store.checkpoints.savePart(digest, part, heads), {
      concurrency,
    });
    await merge(store.checkpoints, batch.checkpoint, () => true);
    await merge(store.entries, batch.entry, (ours, theirs) => Boolean(ours.unobserved && !theirs.unobserved));
    for (const { name, onLoad, saysMore, type } of ARCHIVED) {
      const records = batch[type as keyof Batch] as unknown as AnyRecord[];
      await merge(
        recordsNamed(store, name),
        records.map((each) => onLoad?.(each, now()) ?? each),
        saysMore,
      );
    }
    // Last, because it lets workers at the calendar.
    await pMap(batch.calendar, (calendar) => this.#unlock(calendar), { concurrency });
    this.#onVersions?.(batch.version.length);
  }

  async #unlock(restored: Restored): Promise<void> {
    const { now, store } = this.#deps;
    const locked = (await store.calendars.get(restored.id)) ?? newCalendar(restored.id);
    // A gap that the table's own record had open would otherwise never end.
    if (locked.gap?.since && locked.gap.since !== restored.gap?.since)
      await store.gaps.save(restored.id, { ...locked.gap, until: now() });
    const judged = isGroup(restored.id) || restored.judging?.published ? {} : await this.#unjudged(restored);
    await store.calendars.update(locked, (current) =>
      restoredFrom(current, { ...restored, ...judged }, now()),
    );
  }

  /** For a calendar of which the archive has no judgement. The table may have some, which then stay. */
  async #unjudged({ id, judging, version }: Restored): Promise<Partial<Calendar>> {
    const published = (await this.#deps.store.judgements.headOf(id))?.version ?? 0;
    if (published === 0 && (judging || version === 0)) return {};
    // As in an onboarding, its present findings raise no alert.
    return { judging: { published, basis: { ...NOTHING_JUDGED, version } }, judgedSince: this.#deps.now() };
  }
}

/** Removes the table's own judgements of a calendar whose history an archive replaces. */
export async function forgetJudgements(deps: Storage, id: string): Promise<void> {
  await forgetCheckpoint(deps);
  await deps.store.findings.clear(id);
  await deps.store.judgements.clear(id);
}

/** Writes the records that the table lacks, and those that say more than its own. */
async function merge<T extends { id: string; revision: number }>(
  records: Records<T>,
  archived: Omit<T, "revision">[],
  saysMore = (_ours: T, _theirs: T): boolean => false,
): Promise<void> {
  const all = archived.map((each) => ({ ...each, revision: 1 }) as T);
  const stored = new Map((await records.getMany(all.map(({ id }) => id))).map((each) => [each.id, each]));
  await records.putMany(
    all.flatMap((ours) => {
      const theirs = stored.get(ours.id);
      return !theirs || saysMore(ours, theirs) ? { ...ours, revision: (theirs?.revision ?? 0) + 1 } : [];
    }),
  );
}

function emailCount({ claims }: DataOf<"actor">): number {
  return Object.values(claims).flatMap(({ emails }) => emails).length;
}
