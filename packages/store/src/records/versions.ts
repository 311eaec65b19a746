import * as z from "zod";
import { sha256 } from "#core/digest";
import { DamageError } from "#core/errors";
import type { Head } from "#core/history/chain";
import { contentSchema, serialize, type Version } from "#core/history/version";
import { parseJson } from "#core/text";
import { FORMAT, type Items, open } from "../table/items.ts";
import { pack, unpack } from "../table/packing.ts";
import type { Item, Key } from "../table/table.ts";

/** The most content to put in one item. DynamoDB allows 400 KB, keys and attribute names included. */
const PART_BYTES = 350_000;

const bytes = z.instanceof(Uint8Array);
const hashSchema = z.object({ hash: z.string() });
const itemSchema = hashSchema.extend({ content: bytes, parts: z.int() });

export interface Stored {
  position: string;
  version: number;
  hash: string;
  /** Gzipped, in base64. */
  content: string;
}

function padded(version: number): string {
  return String(version).padStart(10, "0");
}

function keyOf(calendarId: string, version: number): Key {
  return { pk: `VERSION#${calendarId}`, sk: padded(version) };
}

/**
 * The key of a further part of a large version. It uses the hash and not the version's number, so that a
 * worker that loses the race to commit cannot spoil the winner's parts.
 */
function partKey(hash: string, part: number): Key {
  return { pk: `PART#${hash}`, sk: padded(part) };
}

/** What is stored beside a version's text. One whose text is damaged has no time. */
type Label = Head & { observedAt: string | undefined };

export type Archived = Label & { text: string };

function itemsOf(
  { calendarId, hash, observedAt, version }: Label,
  text: string,
): { main: Item; rest: Item[] } {
  const packed = pack(text);
  const slice = (part: number): Uint8Array => packed.subarray(part * PART_BYTES, (part + 1) * PART_BYTES);
  const parts = Math.ceil(packed.length / PART_BYTES);
  const key = keyOf(calendarId, version);
  return {
    main: { ...key, listKey: key.pk, listSort: observedAt, hash, parts, content: slice(0) },
    rest: Array.from({ length: parts - 1 }, (_, index) => ({
      ...partKey(hash, index + 1),
      content: slice(index + 1),
    })),
  };
}

/** The history. Nothing here removes a version, and the service never changes one. */
export class Versions {
  readonly #items: Items;

  constructor(items: Items) {
    this.#items = items;
  }

  /** Stores a version. Returns false if the calendar already has a version with that number. */
  async commit(version: Version): Promise<boolean> {
    const { main, rest } = itemsOf(version, serialize(version));
    for (const part of rest) await this.#items.create(part);
    return this.#items.create(main);
  }

  /** Writes those of an archive's versions that the table has lost, or holds damaged. */
  async mend(versions: Archived[]): Promise<void> {
    const sound = new Set<string>();
    for (const item of await this.#items.getMany(
      versions.map(({ calendarId, version }) => keyOf(calendarId, version)),
    )) {
      const whole = itemSchema.safeParse(item).success && (await this.#read(item));
      if (whole) sound.add(`${whole.calendarId} ${whole.version}`);
    }
    await this.restore(versions.filter(({ calendarId, version }) => !sound.has(`${calendarId} ${version}`)));
  }

  /** Writes an archive's versions in batches, over whatever is there. No worker may be about to commit one of them. */
  async restore(versions: Archived[]): Promise<void> {
    const all = versions.map((version) => itemsOf(version, version.text));
    await this.#items.writeMany(all.flatMap(({ rest }) => rest));
    await this.#items.writeMany(all.map(({ main }) => main));
  }

  async get(calendarId: string, version: number): Promise<Version | undefined> {
    const item = await this.#items.get(keyOf(calendarId, version));
    return item && this.#open(item);
  }

  async head(calendarId: string): Promise<Version | undefined> {
    const item = await this.#items.first({ partition: keyOf(calendarId, 0).pk, descending: true });
    return item && this.#open(item);
  }

  /** The version in force at `time`, which is the last one observed by then, and the one after it. */
  async at(calendarId: string, time: string): Promise<{ found?: Version | undefined; next?: Version }> {
    const partition = keyOf(calendarId, 0).pk;
    const indexed = await this.#items.first({ index: "list", partition, to: time, descending: true });
    // The index may not have the newest versions yet, so read on in the table from the one that it found.
    let found: Version | undefined;
    for await (const item of this.#items.read({ partition, from: indexed?.sk, pageSize: 2 })) {
      const version = await this.#open(item);
      if (version.observedAt > time) return { found, next: version };
      found = version;
    }
    return { found };
  }

  /** Yields a calendar's versions newest first, beginning at version `from`. */
  async *list(calendarId: string, from?: number, pageSize?: number): AsyncGenerator<Version> {
    const to = from === undefined ? undefined : padded(from);
    const range = { partition: keyOf(calendarId, 0).pk, to, descending: true, pageSize };
    for await (const item of this.#items.read(range)) yield await this.#open(item);
  }

  /** Returns the number and hash of the latest version, or the latest up to `upTo`, without checking its content. */
  async headOf(calendarId: string, upTo?: number): Promise<Head | undefined> {
    const to = upTo === undefined ? undefined : padded(upTo);
    const item = await this.#items.first({ partition: keyOf(calendarId, 0).pk, to, descending: true });
    return item && { calendarId, version: Number(item.sk), hash: open(hashSchema, item).hash };
  }

  /**
   * Yields a calendar's versions oldest first, still gzipped and unchecked, for a client to verify. An item
   * that is damaged or is not a version is included, with empty content.
   */
  async *stored(calendarId: string, from?: string, pageSize?: number): AsyncGenerator<Stored> {
    for await (const item of this.#items.read({ partition: keyOf(calendarId, 0).pk, from, pageSize })) {
      const version = Math.max(Number.parseInt(item.sk.slice(0, 10), 10) || 0, 0);
      const whole =
        item.format === FORMAT && item.sk === padded(version) && itemSchema.safeParse(item).success;
      yield {
        position: item.sk,
        version,
        hash: String(item.hash),
        content: whole ? (await this.#join(item)).toString("base64") : "",
      };
    }
  }

  /**
   * Unpacks a version, and throws unless its content matches its hash and key. So a version that `aclwatch
   * verify` would find damaged is never served or built on.
   */
  async #open(item: Item): Promise<Version> {
    const version = await this.#read(item);
    if (!version)
      throw new DamageError(`The stored ${item.pk} ${item.sk} is damaged. Run \`aclwatch verify\`.`);
    return version;
  }

  async #read(item: Item): Promise<Version | undefined> {
    const { hash } = open(itemSchema, item);
    const text = unpack(await this.#join(item));
    const content = sha256(text) === hash ? contentSchema.safeParse(parseJson(text)).data : undefined;
    const key = content && keyOf(content.calendarId, content.version);
    return content && key?.pk === item.pk && key.sk === item.sk ? { ...content, hash } : undefined;
  }

  async #join(item: Item): Promise<Buffer> {
    const { hash, content, parts } = open(itemSchema, item);
    const rest = parts > 1 ? await Array.fromAsync(this.#items.read({ partition: partKey(hash, 0).pk })) : [];
    return Buffer.concat([content, ...rest.flatMap((part) => bytes.safeParse(part.content).data ?? [])]);
  }
}
