import { gunzipSync, gzipSync } from "node:zlib";

/** zlib's usual buffers are far larger than most versions, and setting them up takes half of the time. */
const FOR_SHORT_TEXT = { chunkSize: 1024, memLevel: 4, windowBits: 12 };

export function pack(text: string): Uint8Array {
  return gzipSync(text, text.length <= 2 ** FOR_SHORT_TEXT.windowBits ? FOR_SHORT_TEXT : {});
}

/** Unzips an item's content. What is damaged comes out as no text. */
export function unpack(packed: Uint8Array): string {
  try {
    return gunzipSync(packed).toString();
  } catch {
    return "";
  }
}
