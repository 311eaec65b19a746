import pMap from "p-map";
import type { JSX } from "preact";
import type { FindingView } from "#api/policy/schemas";
import { readDate } from "#core/queries/date";
import { plural } from "#core/text";
import { CONCURRENCY, request } from "../../api.ts";
import { useSlice } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Confirm } from "../../parts/dialog.tsx";
import { Field, type Values } from "../../parts/form.tsx";
import { Pager } from "../../parts/frames.tsx";
import { Table } from "../../parts/table.tsx";
import { PlanDialog } from "../../undo/plan-dialog.tsx";
import type { Target } from "../../undo/plans.ts";
import { findingColumns } from "./columns.tsx";

export type Decision = "Accept" | "Withdraw" | "Lower to free/busy" | "Remove";

interface Props {
  decision: Decision;
  findings: FindingView[];
  onDone(outcome: string): void;
  onClose(): void;
}

/** The dialog for one decision on some findings. */
export function Decide({ decision, findings, onDone, onClose }: Props): JSX.Element {
  const count = (noun: string): string => plural(findings.length, noun);
  if (decision === "Accept")
    return (
      <Confirm
        title={`Accept ${count("finding")}`}
        label="Accept"
        action={(values) => accept(findings, values).then(() => onDone(`Accepted ${count("finding")}.`))}
        onClose={onClose}
      >
        <p>
          The sharing stays as it is. An acceptance ends after its last day, or when the rule is widened or
          removed, or a new outsider joins its group.
        </p>
        <Field label="Reason" name="reason" required maxLength={500} autofocus />
        <DayField label="Last day, in UTC (optional)" name="until" value={undefined} />
        <Chosen findings={findings} />
      </Confirm>
    );
  if (decision === "Withdraw")
    return (
      <Confirm
        title={`Withdraw ${count("acceptance")}`}
        label="Withdraw"
        action={() =>
          withdraw(findings.flatMap(({ acceptance }) => acceptance ?? [])).then(() =>
            onDone(`Withdrew ${count("acceptance")}.`),
          )
        }
        onClose={onClose}
      >
        <p>Each finding opens again, with an alert. Its acceptance stays on record.</p>
        <Chosen findings={findings} />
      </Confirm>
    );
  const to = decision === "Remove" ? undefined : "freeBusyReader";
  return (
    <PlanDialog
      title={to ? `Lower ${count("rule")} to free/busy` : `Remove ${count("rule")}`}
      find={async () => ({ targets: targetsOf(findings, to) })}
      onClose={onClose}
    />
  );
}

function Chosen({ findings }: { findings: FindingView[] }): JSX.Element {
  const page = useSlice(findings, 5);
  return (
    <div>
      <Table rows={page.items} columns={findingColumns} />
      <Pager of={page} label="chosen findings" />
    </div>
  );
}

/** The API refuses if a finding has grown beyond the role and the outsiders that were shown. */
async function accept(chosen: FindingView[], { reason, until }: Values): Promise<void> {
  const findings = chosen.map(({ calendarId, ruleId, role, outsiderCount = 0 }) => ({
    calendarId,
    ruleId,
    role,
    outsiderCount,
  }));
  await request("v1/acceptances/batch", {
    findings,
    reason,
    until: until && (readDate(until).date ?? until),
  });
}

export async function withdraw(acceptances: { id: string }[]): Promise<void> {
  const problemOf = ({ id }: { id: string }): Promise<string | undefined> =>
    request(`v1/acceptances/${id}`, undefined, { method: "DELETE" }).then(
      () => undefined,
      (error: Error) => error.message,
    );
  const problems = (await pMap(acceptances, problemOf, { concurrency: CONCURRENCY })).filter(Boolean);
  if (problems.length > 0)
    throw new Error(
      `${problems.length} of ${plural(acceptances.length, "acceptance")} failed. ${[...new Set(problems)].join(" ")}`,
    );
}

function targetsOf(findings: FindingView[], to: string | undefined): Target[] {
  const calendars = new Map(findings.map(({ calendarId, calendarName }) => [calendarId, calendarName]));
  return [...calendars].map(([calendarId, calendarName]) => {
    const rules = findings.filter((each) => each.calendarId === calendarId).map(({ ruleId }) => ruleId);
    return { calendarId, calendarName, kind: "revoke", body: { rules, to } };
  });
}
