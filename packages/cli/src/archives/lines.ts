import type { FileHandle } from "node:fs/promises";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { codeOf, InputError } from "#core/errors";
import { unreadable } from "../input/files.ts";

/** Far above any real line. It keeps a file that is no archive from exhausting the memory. */
const MAX_LINE_BYTES = 96 * 1024 * 1024;
const LINE_FEED = 0x0a;

/** Yields a file's lines that are not blank, from its start. It may be gzipped or, as some downloads leave it, not. */
export async function* linesOf(file: FileHandle, name: string): AsyncGenerator<string> {
  let pieces: Buffer[] = [];
  let length: number = 0;
  const take = (): string => {
    const line = Buffer.concat(pieces).toString().trim();
    pieces = [];
    length = 0;
    return line;
  };
  for await (const chunk of chunksOf(file, name)) {
    for (let start = 0; start < chunk.length; ) {
      const found = chunk.indexOf(LINE_FEED, start);
      const end = found === -1 ? chunk.length : found + 1;
      pieces.push(chunk.subarray(start, end));
      length += end - start;
      if (length > MAX_LINE_BYTES) throw new InputError(`${name} has a line over the limit of 96 MiB.`);
      const line = found === -1 ? "" : take();
      if (line) yield line;
      start = end;
    }
  }
  const last = take();
  if (last) yield last;
}

async function* chunksOf(file: FileHandle, name: string): AsyncGenerator<Buffer> {
  // A stream would close the file when it is left early, and the file is read more than once.
  async function* raw(): AsyncGenerator<Buffer> {
    for (let position = 0; ; ) {
      const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(65_536), position });
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }
  try {
    const { buffer: magic } = await file.read({ buffer: Buffer.alloc(2), position: 0 });
    yield* magic.toString("hex") === "1f8b" ? pipeline(raw(), createGunzip(), () => {}) : raw();
  } catch (error) {
    const code = codeOf(error) ?? "";
    if (code === "Z_BUF_ERROR") throw new InputError(`${name} is cut short.`);
    if (code.startsWith("Z_")) throw new InputError(`${name} has been altered: it cannot be unzipped.`);
    throw unreadable(name, error);
  }
}
