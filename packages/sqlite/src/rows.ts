// Turns an item into a row and back, and refuses whatever DynamoDB would.
import { crc32 } from "node:zlib";
import { TABLE } from "#store/resources";
import { type Item, LIMITS } from "#store/table/table";
import { damage } from "./errors.ts";

const MAX_DEPTH = 32;
const KEY_FIELDS = Object.keys(TABLE.fields) as KeyField[];
const PARTITION_FIELDS: string[] = [TABLE.primaryIndex, ...Object.values(TABLE.globalIndexes)].map(
  ({ hashKey }) => hashKey,
);

type KeyField = keyof typeof TABLE.fields;
/** The columns from which an item is read. */
export type Stored = { body: string; content: Uint8Array | null; checksum: number };
/** The other columns repeat parts of the body, for the indexes and for conditions. */
export type Row = Stored & Record<KeyField | "revision", string | number | null>;

export function rowOf(item: Item): Row {
  const content = item.content instanceof Uint8Array ? item.content : null;
  const fields = content ? { ...item, content: null } : item;
  if (sizeOfFields(fields, 1) + (content?.length ?? 0) > LIMITS.itemBytes)
    throw new Error(`The item ${item.pk} is over the size limit of 400 KB`);
  const body = JSON.stringify(fields);
  const revision = Number.isInteger(item.revision) ? Number(item.revision) : null;
  const row = { body, content, checksum: checksumOf(body, content), revision } as Row;
  for (const field of KEY_FIELDS) {
    const isLeftOut = item[field] === undefined && field !== "pk" && field !== "sk";
    row[field] = isLeftOut ? null : keyValue(field, item[field]);
  }
  return row;
}

export function itemOf({ body, checksum, content }: Stored): Item {
  if (checksum !== checksumOf(body, content)) throw damage("an item is not what was written");
  const item: Item = JSON.parse(body);
  if (content) item.content = content;
  return item;
}

export function checksumOf(body: string, content: Uint8Array | null): number {
  return content?.length ? crc32(content, crc32(body)) : crc32(body);
}

/** Returns the value if it may stand in that key field, and throws otherwise. */
export function keyValue(field: KeyField, value: unknown): string | number {
  if (TABLE.fields[field] === "number" && typeof value === "number") return value;
  if (TABLE.fields[field] !== "string" || typeof value !== "string" || value === "")
    throw new Error(`The key ${field} is empty or of the wrong type`);
  const limit = PARTITION_FIELDS.includes(field) ? LIMITS.partitionKeyBytes : LIMITS.sortKeyBytes;
  if (Buffer.byteLength(value) > limit)
    throw new Error(`The key ${field} is over the size limit of ${limit} bytes`);
  return value;
}

/** The bytes that DynamoDB counts: https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/CapacityUnitCalculations.html */
function sizeOf(value: unknown, depth: number): number {
  if (typeof value === "string") return Buffer.byteLength(value);
  if (typeof value === "boolean" || value === null) return 1;
  if (typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER)
    return 1 + Math.ceil(String(value).length / 2);
  if (depth >= MAX_DEPTH) throw new Error(`An item is nested deeper than ${MAX_DEPTH} levels`);
  if (Array.isArray(value)) return value.reduce((sum, each) => sum + 1 + sizeOf(each, depth + 1), 3);
  if (isPlain(value)) return 3 + sizeOfFields(value, depth + 1);
  throw new Error(`An item cannot hold the value ${value}`);
}

function sizeOfFields(fields: Record<string, unknown>, depth: number): number {
  let size = 0;
  for (const name in fields)
    if (fields[name] !== undefined)
      size += Buffer.byteLength(name) + sizeOf(fields[name], depth) + Number(depth > 1);
  return size;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}
