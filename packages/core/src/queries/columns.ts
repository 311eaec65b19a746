// The columns of each list, for the command line's table, its CSV and the dashboard's download alike.
// Scripts read CSV by position, so a new column goes last.

import { describeActor, describeOurs } from "../attribution/describe-actor.ts";
import type { Scope } from "../calendars/rule.ts";
import { describeOutsiders } from "../groups/describe-outsiders.ts";
import type { AttributedChange, DatedChange } from "../history/change.ts";
import { describeWithin } from "../policy/describe-finding.ts";
import type { Exposure, Finding } from "../policy/finding.ts";
import { MINUTE } from "../time.ts";
import type { TimelineEvent } from "../timeline/event.ts";

export interface Column<Row> {
  name: string;
  value(row: Row): string | number | null | undefined;
  /** Takes the place of `value` in a table, which is for people and not for scripts. */
  inWords?(row: Row): string | null | undefined;
  /** Leaves the column out of tables, for which it is too long or too rarely wanted. */
  csvOnly?: boolean;
}

/** Makes a column for each name, which shows the row's field of that name. */
export function fields<Name extends string>(
  ...names: Name[]
): Column<Partial<Record<Name, string | number | null | undefined>>>[] {
  return names.map((name) => ({ name, value: (row) => row[name] }));
}

export function csvOnly<Row>(columns: Column<Row>[]): Column<Row>[] {
  return columns.map((column) => ({ ...column, csvOnly: true }));
}

export function cellsOf<Row>(columns: Column<Row>[], rows: Row[]): unknown[][] {
  return rows.map((row) => columns.map((column) => column.value(row)));
}

export const ruleColumn: Column<{ ruleId?: string | undefined; scope?: Scope | undefined }> = {
  name: "ruleId",
  value: (row) => row.ruleId,
  inWords: ({ ruleId, scope }) => scope?.guest && `${ruleId} (${scope.guest})`,
};

type ChangeRow = Partial<
  AttributedChange & Omit<DatedChange, "calendarId"> & Pick<TimelineEvent, "calendarId" | "calendarName">
>;

const actorColumn: Column<Pick<ChangeRow, "action" | "actor" | "requestedBy">> = {
  name: "actor",
  value: (row) => (row.action ? "aclwatch" : row.actor?.email),
  inWords: (row) => (row.action ? describeOurs(row) : row.actor && describeActor(row.actor)),
};

/** What changed, and who changed it. */
export const DIFFERENCE_COLUMNS: Column<ChangeRow>[] = [
  ...fields("kind"),
  ruleColumn,
  ...fields("before", "after", "severity", "policy"),
  actorColumn,
];

/** The client and app that the actor used, and who asked for an undo. */
export const ACTOR_DETAIL_COLUMNS: Column<ChangeRow>[] = csvOnly([
  { name: "via", value: (row) => row.actor?.via },
  { name: "app", value: (row) => row.actor?.app },
  { name: "requestedBy", value: (row) => row.requestedBy },
]);

const observedColumn: Column<ChangeRow> = {
  name: "observedAt",
  value: (row) => row.observedAt,
  inWords: ({ actor, observedAt = "" }) =>
    actor && Date.parse(observedAt) - Date.parse(actor.at) > MINUTE
      ? `${observedAt} (made ${actor.at})`
      : undefined,
};

export const CHANGE_COLUMNS: Column<ChangeRow>[] = [
  observedColumn,
  ...fields("calendarId", "version"),
  ...DIFFERENCE_COLUMNS,
  ...csvOnly(fields("notBefore", "calendarName")),
  ...ACTOR_DETAIL_COLUMNS,
];

export const EVENT_COLUMNS: Column<TimelineEvent>[] = [
  ...fields("at", "type", "severity", "summary"),
  ...csvOnly<TimelineEvent>([
    ...fields("calendarId", "calendarName"),
    actorColumn,
    ...fields("ruleId", "recordedAt", "id"),
  ]),
];

type FindingRow = Finding & Record<"calendarName" | "owner" | "unit", string | null>;

/** What a finding goes against. A table has it in one column. */
export const BREACH_COLUMNS: Column<Exposure>[] = [
  {
    name: "intent",
    value: (row) => row.intent,
    inWords: (row) =>
      row.policy === "denied"
        ? ["deny list", row.reason, row.denied && describeWithin(row)].filter(Boolean).join(": ")
        : row.required && `${row.intent}: ${row.required}`,
  },
  ...csvOnly<Exposure>([
    { name: "requiredRole", value: (row) => row.required },
    { name: "deniedBecause", value: (row) => row.reason },
    { name: "deniedMembers", value: (row) => row.denied && describeWithin(row) },
  ]),
];

/** The columns that every list of findings begins with. */
export const FINDING_COLUMNS: Column<FindingRow>[] = [
  ...fields("severity", "calendarId"),
  ruleColumn,
  ...fields("role", "policy", "since"),
  { name: "outsiders", value: (row) => row.outsiders && describeOutsiders(row) },
];

/** These follow whatever columns a list adds for its findings' state. */
export const FINDING_DETAIL_COLUMNS: Column<FindingRow>[] = [
  ...BREACH_COLUMNS,
  ...fields("calendarName"),
  {
    name: "owner",
    value: (row) => row.owner,
    inWords: (row) => (row.owner === row.calendarId ? "" : undefined),
  },
  ...csvOnly(fields("unit")),
];

/** The file of open findings that goes out for decisions. Its last three columns are for people to fill in. */
export const SHEET_COLUMNS: Column<FindingRow>[] = [
  ...FINDING_COLUMNS,
  ...FINDING_DETAIL_COLUMNS,
  ...csvOnly(["decision", "reason", "until"].map((name) => ({ name, value: () => "" }))),
];
