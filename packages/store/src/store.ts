import type { Clock } from "#core/clock";
import { type Content, contentSchema } from "#core/history/version";
import { type JudgementContent, judgementContentSchema } from "#core/judgements/judgement";
import { type AnyRecord, DECLARED, type RecordName, type RecordOf } from "#core/records/registry";
import { Changes } from "./records/changes.ts";
import { Checkpoints } from "./records/checkpoints.ts";
import { Findings } from "./records/findings.ts";
import { Gaps } from "./records/gaps.ts";
import { Members } from "./records/members.ts";
import { Outboxes } from "./records/outboxes.ts";
import { Progress } from "./records/progress.ts";
import { SearchRows } from "./records/search-rows.ts";
import { Tallies } from "./records/tallies.ts";
import { UntoldJudgements } from "./records/untold.ts";
import { Chain } from "./table/chain.ts";
import { Items, open } from "./table/items.ts";
import { Records } from "./table/records.ts";
import type { Key, Table } from "./table/table.ts";

type DeclaredRecords = { [Name in RecordName]: Records<RecordOf<Name>> };

interface Slice {
  records: { name: RecordName; read(): AnyRecord }[];
  next: Key | undefined;
}

export interface Store extends DeclaredRecords {
  changes: Changes;
  checkpoints: Checkpoints;
  findings: Findings;
  gaps: Gaps;
  judgements: Chain<JudgementContent>;
  members: Members;
  outboxes: Outboxes;
  progress: Progress;
  searchRows: SearchRows;
  tallies: Tallies;
  untold: UntoldJudgements;
  versions: Chain<Content>;
  /** One slice of the whole table: the records of these kinds, which are read on demand, and where the next begins. */
  slice(names: RecordName[], start: Key | undefined): Promise<Slice>;
}

/** The store's records of one kind, for the code that treats them all alike. */
export function recordsNamed(store: Store, name: RecordName): Records<AnyRecord> {
  return store[name] as unknown as Records<AnyRecord>;
}

export function createStore(table: Table, clock?: Clock): Store {
  const items = new Items(table, clock);
  return {
    ...(Object.fromEntries(
      DECLARED.map(([name, layout]) => [name, new Records(items, layout)]),
    ) as unknown as DeclaredRecords),
    changes: new Changes(items),
    checkpoints: new Checkpoints(items),
    findings: new Findings(items),
    gaps: new Gaps(items),
    judgements: new Chain(items, {
      noun: "Judgement",
      prefix: "JUDGEMENT",
      // No calendar's id looks like a hash, so the parts need no prefix, and no permission, of their own.
      partPrefix: "JUDGEMENT",
      schema: judgementContentSchema,
      placeOf: ({ at, calendarId, number }) => ({ calendarId, version: number, at }),
      hasCommonOrder: true,
    }),
    members: new Members(items),
    outboxes: new Outboxes(items),
    progress: new Progress(items),
    searchRows: new SearchRows(items),
    async slice(names, start) {
      const kinds = DECLARED.filter(([name]) => names.includes(name));
      const { items: found, more } = await table.scan(
        kinds.map(([, { prefix }]) => `${prefix}#`),
        start,
      );
      const records = kinds.flatMap(([name, { prefix, schema }]) =>
        found
          .filter(({ pk }) => pk.startsWith(`${prefix}#`))
          .map((item) => ({ name, read: () => open(schema, item) })),
      );
      return { records, next: more && { pk: more.pk, sk: more.sk } };
    },
    tallies: new Tallies(items),
    untold: new UntoldJudgements(items),
    versions: new Chain(items, {
      noun: "Version",
      prefix: "VERSION",
      partPrefix: "PART",
      schema: contentSchema,
      placeOf: ({ calendarId, observedAt, version }) => ({ calendarId, version, at: observedAt }),
    }),
  };
}
