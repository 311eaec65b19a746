import { hash, randomBytes, timingSafeEqual } from "node:crypto";

export function sha256(text: string): string {
  return hash("sha256", text);
}

export function newSecret(): string {
  return randomBytes(24).toString("hex");
}

/** Compares in constant time. Both texts are hashed first, so that the timing does not reveal length either. */
export function isSameSecret(given: string, secret: string | undefined): boolean {
  return (
    Boolean(given && secret) && timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(secret ?? "")))
  );
}

/** A 32-character hash of the parts, for use as a stable id or to detect that they have changed. */
export function fingerprint(...parts: unknown[]): string {
  return sha256(JSON.stringify(parts)).slice(0, 32);
}

/** Like `fingerprint`, but the order of keys does not count, as DynamoDB does not keep it. */
export function contentFingerprint(value: unknown): string {
  const sorted = (_key: string, each: unknown): unknown =>
    each?.constructor === Object
      ? Object.entries(each)
          .filter(([, part]) => part !== undefined)
          .sort(([a], [b]) => (a < b ? -1 : 1))
      : each;
  return fingerprint(JSON.stringify(value, sorted));
}

/** Spreads keys evenly over the whole numbers below `count`. */
export function bucketOf(key: string, count: number): number {
  return Number.parseInt(sha256(key).slice(0, 12), 16) % count;
}
