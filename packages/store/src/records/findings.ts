import * as z from "zod";
import { type Finding, type FindingState, findingSchema, findingState } from "#core/policy/finding";
import { SEVERITIES, type Severity } from "#core/policy/severity";
import { compareText } from "#core/text";
import { type Items, open } from "../table/items.ts";
import { readShards, shardOf } from "../table/shards.ts";
import type { Key } from "../table/table.ts";

const rowSchema = z.object({ finding: findingSchema, listSort: z.string() });

const LISTS = { open: "FINDINGS", accepted: "ACCEPTED" };

interface FindingRange {
  state: FindingState;
  calendarId: string | undefined;
  minSeverity: Severity;
  from: string | undefined;
  pageSize: number;
}

function keyOf({ calendarId, ruleId }: Pick<Finding, "calendarId" | "ruleId">): Key {
  return { pk: `FINDING#${calendarId}`, sk: ruleId };
}

/** A severity's place in the sort order, where 0 is the worst. */
function placeOf(severity: Severity): number {
  return SEVERITIES.toReversed().indexOf(severity);
}

function positionOf({ severity, calendarId, ruleId }: Finding): string {
  return `${placeOf(severity)} ${calendarId} ${ruleId}`;
}

export class Findings {
  readonly #items: Items;

  constructor(items: Items) {
    this.#items = items;
  }

  /** Returns all of a calendar's findings. There are at most 6,000, as a calendar cannot have more rules. */
  ofCalendar(calendarId: string): Promise<Finding[]> {
    return Array.fromAsync(
      this.#items.read({ partition: `FINDING#${calendarId}` }),
      (item) => open(rowSchema, item).finding,
    );
  }

  async get(wanted: Pick<Finding, "calendarId" | "ruleId">): Promise<Finding | undefined> {
    const item = await this.#items.get(keyOf(wanted));
    return item && open(rowSchema, item).finding;
  }

  save(opened: Finding[], closed: Finding[]): Promise<void> {
    const rows = opened.map((finding) => {
      const listSort = positionOf(finding);
      return {
        ...keyOf(finding),
        listKey: shardOf(LISTS[findingState(finding)], listSort),
        listSort,
        finding,
      };
    });
    return this.#items.writeMany(rows, closed.map(keyOf));
  }

  /** Yields the findings in one state, worst first and then by calendar. */
  async *list(range: FindingRange): AsyncGenerator<{ position: string; finding: Finding }> {
    const { calendarId, minSeverity, from, pageSize, state } = range;
    const to = String(placeOf(minSeverity) + 1);
    if (calendarId) {
      const all = (await this.ofCalendar(calendarId)).map((finding) => ({
        position: positionOf(finding),
        finding,
      }));
      yield* all
        .filter(
          ({ finding, position }) =>
            findingState(finding) === state && position >= (from ?? "") && position < to,
        )
        .sort((a, b) => compareText(a.position, b.position));
      return;
    }
    const all = { index: "list", partition: LISTS[state], from, to, pageSize } as const;
    for await (const item of readShards(this.#items, all, "listSort")) {
      const { finding, listSort } = open(rowSchema, item);
      // The index may still list a finding under the state that it has just left.
      if (findingState(finding) === state) yield { position: listSort, finding };
    }
  }
}
