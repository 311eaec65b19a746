import { gunzipSync } from "node:zlib";

/** Unzips an item's content. What is damaged comes out as no text. */
export function unpack(packed: Uint8Array): string {
  try {
    return gunzipSync(packed).toString();
  } catch {
    return "";
  }
}
