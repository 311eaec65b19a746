// Reads the times and versions that a request names.
import { InputError } from "#core/errors";
import { parseInstant, type TimeOptions } from "#core/queries/instant";
import type { Moment } from "#service/queries/versions";
import { versionParameter } from "../contract/parameters.ts";

export function instantOf(text: string | undefined, options: Omit<TimeOptions, "zone">): number | undefined {
  return text === undefined ? undefined : parseInstant(text, { ...options, zone: "utc" });
}

/** Reads the parameter `at`. A day means its end. */
export function atOf(query: { at?: string | undefined }, now: number): number | undefined {
  return instantOf(query.at, { name: "at", now, edge: "end" });
}

/** Reads a version's number, `latest` or a time. */
export function momentOf(name: string, text: string, now: number): Moment {
  if (text === "latest") return {};
  if (!/^\d+$/.test(text)) return { at: instantOf(text, { name, now, edge: "end" }) };
  const version = versionParameter.safeParse(text).data;
  if (!version) throw new InputError(`${name}: versions are numbered from 1`);
  return { version };
}

export function periodOf(
  query: { since?: string | undefined; until?: string | undefined },
  now: number,
): { since: number | undefined; until: number | undefined } {
  const since = instantOf(query.since, { name: "since", now, edge: "start" });
  const until = instantOf(query.until, { name: "until", now, edge: "end" });
  if (since !== undefined && until !== undefined && since > until)
    throw new InputError("since: is later than until");
  return { since, until };
}
