import { latestVersionOf } from "#core/calendars/calendar";
import type { Source } from "#core/history/source";
import { unpack } from "#store/table/packing";
import { calendarsAndGroups } from "../../calendars.ts";
import type { Storage } from "../../dependencies.ts";
import { readChain } from "../../queries/versions.ts";
import { historyCut } from "../../unknowns/cut.ts";
import { newestDigest, storedCheckpoint } from "../checkpoints/stored.ts";

/** So many versions of 6,000 rules take a few seconds. */
const LINKS_PER_SLICE = 50;

/** The history in the table, for the verifier. */
export function tableSource(deps: Storage): Source {
  const { activity } = deps.store;
  return {
    concurrency: 20,
    newestDigest: () => newestDigest(deps),
    heads: async (digest) => [...(await storedCheckpoint(deps, digest)).heads.values()],
    async *calendars(from) {
      for await (const calendar of calendarsAndGroups(deps, from))
        yield {
          id: calendar.id,
          versions: latestVersionOf(calendar),
          judgements: calendar.judging?.published ?? 0,
        };
    },
    async links(id, chain, from) {
      const { items, next } = await readChain(deps, id, LINKS_PER_SLICE, from, chain);
      const links = items
        .values()
        .map(({ content, ...link }) => ({ ...link, text: unpack(Buffer.from(content, "base64")) }));
      return { links, next: next?.position };
    },
    async *activity(from) {
      for await (const entry of activity.list({ from }))
        yield { ...entry, position: activity.positionOf(entry) };
    },
    cut: () => historyCut(deps),
  };
}
