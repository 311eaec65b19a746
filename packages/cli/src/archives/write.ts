import { createHash } from "node:crypto";
import { createWriteStream, existsSync, rmSync } from "node:fs";
import { rename } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { ARCHIVE_FORMAT, type Item, type PackedItem } from "#core/archives/items";
import { codeOf, InputError } from "#core/errors";
import { plural } from "#core/text";
import { unpack } from "../history/unpack.ts";
import { Progress } from "../output/progress.ts";

/** Lines go to gzip in pieces of about this size, because each write to it is slow. */
const PIECE = 65_536;

/**
 * Writes an archive under another name, and gives it `path` only once `check` has read it back. So a file at
 * `path` is always whole.
 */
export async function writeArchive<T>(
  path: string,
  pages: AsyncIterable<PackedItem[]>,
  check: (draft: string) => Promise<T>,
): Promise<T> {
  const refuseToReplace = (): void => {
    if (existsSync(path)) throw new InputError(`${path} exists already, and is left as it is.`);
  };
  refuseToReplace();
  const draft = `${path}.${process.pid}.partial`;
  const discard = (): void => rmSync(draft, { force: true });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(130));
  process.once("exit", discard);
  const file = createWriteStream(draft, { mode: 0o600, flush: true });
  await pipeline(textOf(pages), createGzip(), file).catch((error) => {
    throw error.syscall && file.errored ? new InputError(`Cannot write ${path} (${codeOf(error)}).`) : error;
  });
  const result = await check(draft);
  refuseToReplace();
  await rename(draft, path);
  return result;
}

async function* textOf(pages: AsyncIterable<PackedItem[]>): AsyncGenerator<string> {
  const hash = createHash("sha256");
  const progress = new Progress((done) => `${plural(done, "version")} saved`);
  let piece = lineOf({
    type: "aclwatch-archive",
    data: { format: ARCHIVE_FORMAT, savedAt: new Date().toISOString() },
  });
  for await (const page of pages) {
    for (const item of page) {
      piece += lineOf(unpacked(item));
      if (piece.length < PIECE) continue;
      hash.update(piece);
      yield piece;
      piece = "";
    }
    progress.advance(page.filter(({ type }) => type === "version").length);
  }
  progress.end();
  yield piece + lineOf({ type: "end", data: { sha256: hash.update(piece).digest("hex") } });
}

function lineOf(line: { type: string; data: object }): string {
  return `${JSON.stringify(line)}\n`;
}

function unpacked(item: PackedItem): Item {
  if (item.type !== "version" && item.type !== "judgement") return item;
  const { content, ...link } = item.data;
  return { type: item.type, data: { ...link, text: unpack(content) ?? "" } };
}
