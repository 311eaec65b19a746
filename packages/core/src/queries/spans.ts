// Stretches of time in which something held. Times are ISO texts, which sort as they should.
import type { Turn } from "./timeline.ts";

/** The `until` of what has not ended. It sorts after every time. */
export const STILL = "still";

/** From `since` up to, but not including, `until`. */
export interface Span {
  since: string;
  until: string;
}

/** When a rule or member had which role. `turns` are its changes, oldest first. */
export function spansOf(turns: Pick<Turn, "after" | "observedAt">[]): (Span & { role: string })[] {
  return turns.flatMap(({ after, observedAt }, index) =>
    after === null ? [] : { role: after, since: observedAt, until: turns[index + 1]?.observedAt ?? STILL },
  );
}

/** The part of `span` that lies within `bounds`, if there is one. */
export function clipped<T extends Span>(span: T, bounds: Span): T[] {
  const [, since = ""] = [span.since, bounds.since].sort();
  const [until = ""] = [span.until, bounds.until].sort();
  return since < until ? [{ ...span, since, until }] : [];
}

/** The parts of `span` that none of the others covers. */
export function uncovered<T extends Span>(span: T, others: Span[]): T[] {
  let parts = [span];
  for (const { since, until } of others)
    parts = parts.flatMap((part) => [
      ...clipped(part, { since: "", until: since }),
      ...clipped(part, { since: until, until: STILL }),
    ]);
  return parts;
}
