// Reads every source item, while the service may be running. The order matters: whatever an item refers to is read
// after it, so that it is in the archive too.
import { pMapIterable } from "p-map";
import * as z from "zod";
import { type PackedItem, packedItemSchema } from "#core/archives/items";
import { gapsOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { ConflictError } from "#core/errors";
import { contentSchema } from "#core/history/version";
import { type AnyRecord, ARCHIVED } from "#core/records/registry";
import { parseJson } from "#core/text";
import { recordsNamed } from "#store/store";
import type { Stored } from "#store/table/chain";
import { unpack } from "#store/table/packing";
import type { Records } from "#store/table/records";
import { calendarsAndGroups } from "../../calendars.ts";
import type { Storage } from "../../dependencies.ts";
import { attributionIdOf } from "../../directory/actors.ts";
import { scanKeySchema } from "../../page.ts";
import { readRebuild } from "../../unknowns/rebuild.ts";

const declared = (isEarly: boolean): string[] =>
  ARCHIVED.flatMap(({ precedesCalendars = false, type }) => (precedesCalendars === isEarly ? type : []));
const SECTIONS = ["entry", "checkpoint", ...declared(true), "calendar", ...declared(false)];
/** So many versions have their actors looked up in one request. */
const VERSIONS_AT_ONCE = 50;

/** How a position among a calendar's judgements begins. */
const JUDGEMENTS = "judgement ";

const changesSchema = contentSchema.pick({ changes: true });
const key = z.string().min(1).max(500).optional();
export const savePositionSchema = z.object({
  section: z.enum(SECTIONS),
  from: key,
  /** Within a calendar, the judgement or version; within a checkpoint, the part. */
  within: key,
  scan: scanKeySchema.optional(),
});
type Position = z.infer<typeof savePositionSchema>;
type SectionPosition = Omit<Position, "section">;

/** A few items that belong together, and the position from which they can be read again. */
export interface Unit<At = Position> {
  position: At;
  items: PackedItem[];
}

/** Parsing drops every field that an archive does not hold. */
function item(type: string, data: object): PackedItem {
  return packedItemSchema.parse({ type, data });
}

export async function* readSources(
  deps: Storage,
  from: Position = { section: "entry" },
): AsyncGenerator<Unit> {
  const { store } = deps;
  if ((await readRebuild(deps)).loading)
    throw new ConflictError("Another archive is still being loaded here.");
  const read = (section: string, place: SectionPosition): AsyncIterable<Unit<SectionPosition>> => {
    const name = ARCHIVED.find(({ type }) => type === section)?.name;
    if (name) return listed(section, recordsNamed(store, name), place);
    return (section === "entry" ? entries : section === "checkpoint" ? checkpoints : calendars)(deps, place);
  };
  for (const section of SECTIONS.slice(SECTIONS.indexOf(from.section)))
    for await (const { items, position } of read(section, section === from.section ? from : {}))
      yield { items, position: { ...position, section } };
}

async function* listed(
  type: string,
  records: Records<AnyRecord>,
  { from }: SectionPosition,
): AsyncGenerator<Unit<SectionPosition>> {
  for await (const record of records.list({ from }))
    yield { position: { from: records.positionOf(record) }, items: [item(type, record)] };
}

/** An audit entry that has been matched is in no index, so only a scan finds it. */
async function* entries(
  { store }: Storage,
  { scan }: SectionPosition,
): AsyncGenerator<Unit<SectionPosition>> {
  for await (const { start, records } of store.entries.scan(scan))
    yield { position: { scan: start }, items: records.map((entry) => item("entry", entry)) };
}

async function* checkpoints(
  { store }: Storage,
  place: SectionPosition,
): AsyncGenerator<Unit<SectionPosition>> {
  for await (const checkpoint of store.checkpoints.list({ from: place.from })) {
    const from = store.checkpoints.positionOf(checkpoint);
    const digest = checkpoint.id;
    const resumed = from === place.from ? place.within : undefined;
    if (!resumed) yield { position: { from }, items: [item("checkpoint", checkpoint)] };
    for (let part = Number(resumed ?? 0); part < checkpoint.parts; part++) {
      const heads = await store.checkpoints.part(digest, part);
      yield { position: { from, within: String(part) }, items: [item("heads", { digest, part, heads })] };
    }
  }
}

async function* calendars(
  deps: Storage,
  { from, within }: SectionPosition,
): AsyncGenerator<Unit<SectionPosition>> {
  // Most calendars have few versions, so the first reads of several are made at once.
  const begin = async (calendar: Calendar) => {
    const resumed = calendar.id === from ? within : undefined;
    const rest = chainsOf(deps, calendar.id, resumed);
    const [record, first] = await Promise.all([resumed ? [] : recordOf(deps, calendar), rest.next()]);
    return { read: [record, first.done ? [] : first.value].flat(), rest };
  };
  for await (const { read, rest } of pMapIterable(calendarsAndGroups(deps, from), begin, {
    concurrency: 8,
  })) {
    yield* read;
    yield* rest;
  }
}

/** The record, and its gaps as they were when the record was read. */
async function recordOf({ store }: Storage, calendar: Calendar): Promise<Unit<SectionPosition>> {
  const { found, gap, id, seenSince = 0, version } = calendar;
  const stored = (await store.gaps.of(id)).filter(({ since }) => since <= (gap?.since ?? seenSince));
  // On a calendar that has been read, `found` is an alert that is still owed.
  const record = item("calendar", { ...calendar, found: version === 0 ? found : undefined });
  return {
    position: { from: id },
    items: [record, ...gapsOf(calendar, stored).map((each) => item("gap", { ...each, calendarId: id }))],
  };
}

async function* chainsOf(
  deps: Storage,
  calendarId: string,
  from = JUDGEMENTS,
): AsyncGenerator<Unit<SectionPosition>> {
  if (!from.startsWith(JUDGEMENTS)) return yield* versionsOf(deps, calendarId, from);
  for await (const link of deps.store.judgements.stored(
    calendarId,
    from.slice(JUDGEMENTS.length) || undefined,
  ))
    yield {
      position: { from: calendarId, within: JUDGEMENTS + link.position },
      items: [item("judgement", { ...link, calendarId })],
    };
  yield* versionsOf(deps, calendarId, undefined);
}

async function* versionsOf(
  deps: Storage,
  calendarId: string,
  from: string | undefined,
): AsyncGenerator<Unit<SectionPosition>> {
  let links: Stored[] = [];
  for await (const link of deps.store.versions.stored(calendarId, from)) {
    if (links.push(link) < VERSIONS_AT_ONCE) continue;
    yield* await withAttributions(deps, calendarId, links);
    links = [];
  }
  yield* await withAttributions(deps, calendarId, links);
}

async function withAttributions(
  { store }: Storage,
  calendarId: string,
  links: Stored[],
): Promise<Unit<SectionPosition>[]> {
  const idsOf = ({ content, version }: Stored): string[] => {
    if (version === 1) return [];
    const text = unpack(Buffer.from(content, "base64"));
    const { changes = [] } = changesSchema.safeParse(parseJson(text)).data ?? {};
    return [...new Set(changes.map(({ ruleId }) => attributionIdOf({ calendarId, version, ruleId })))];
  };
  const ids = links.map(idsOf);
  const records = new Map(
    (await store.attributions.getMany(ids.flat())).map((each) => [each.id, item("actor", each)]),
  );
  return links.map((link, index) => ({
    position: { from: calendarId, within: link.position },
    items: [
      item("version", { ...link, calendarId }),
      ...(ids[index] ?? []).flatMap((id) => records.get(id) ?? []),
    ],
  }));
}
