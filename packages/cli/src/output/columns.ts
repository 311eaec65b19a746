import type { ChangeView } from "#api/history/schemas";
import { describeActor, describeOurs } from "#core/attribution/describe-actor";
import type { Scope } from "#core/calendars/rule";
import type { Kind } from "#core/history/change";
import { describeWithin } from "#core/policy/describe-finding";
import type { Exposure } from "#core/policy/finding";
import type { Severity } from "#core/policy/severity";
import { calendarLabel, type OnCalendar } from "./calendar-names.ts";
import type { Column } from "./print.ts";
import { SEVERITY_STYLES, type Style } from "./terminal.ts";

export const KIND_STYLES: Record<Kind, Style> = { granted: "green", changed: "yellow", revoked: "red" };

/** Makes a column for each name, which shows the row's field of that name. */
export function fields<Name extends string>(
  ...names: Name[]
): Column<Partial<Record<Name, string | number | null | undefined>>>[] {
  return names.map((name) => ({ name, value: (row) => row[name] }));
}

export function csvOnly<Row>(columns: Column<Row>[]): Column<Row>[] {
  return columns.map((column) => ({ ...column, csvOnly: true }));
}

export const calendarColumn: Column<OnCalendar> = {
  name: "calendarId",
  value: (row) => row.calendarId,
  inWords: (row) => (process.stdout.isTTY ? calendarLabel(row) : undefined),
};

export const ruleColumn: Column<{ ruleId?: string; scope?: Scope }> = {
  name: "ruleId",
  value: (row) => row.ruleId,
  inWords: ({ ruleId, scope }) => scope?.guest && `${ruleId} (${scope.guest})`,
};

export const throughColumn: Column<{ through?: string[] | undefined }> = {
  name: "through",
  value: (row) => row.through?.join(" > "),
};

export const severityColumn: Column<{ severity?: Severity }> = {
  name: "severity",
  value: (row) => row.severity,
  style: (row) => row.severity && SEVERITY_STYLES[row.severity],
};

export const changeColumns: Column<Partial<ChangeView>>[] = [
  { name: "kind", value: (row) => row.kind, style: (row) => row.kind && KIND_STYLES[row.kind] },
  ruleColumn,
  ...fields("before", "after"),
  severityColumn,
  ...fields("policy"),
  {
    name: "actor",
    value: (row) => (row.action ? "aclwatch" : row.actor?.email),
    inWords: (row) => (row.action ? describeOurs(row) : row.actor && describeActor(row.actor)),
  },
];

/** The client and app that the actor used, and who asked for an undo. They go last in CSV, so that no column that a script reads moves. */
export const actorDetailColumns: Column<Partial<ChangeView>>[] = csvOnly([
  { name: "via", value: (row) => row.actor?.via },
  { name: "app", value: (row) => row.actor?.app },
  { name: "requestedBy", value: (row) => row.requestedBy },
]);

/** A table says `ongoing` in place of an end that has not come. */
export function untilColumn(ongoing: string, name = "until"): Column<{ until?: string | null | undefined }> {
  return { name, value: (row) => row.until, inWords: (row) => row.until ?? ongoing };
}

/** What a finding goes against. A table has it in one column. */
export const breachColumns: Column<Exposure>[] = [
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
