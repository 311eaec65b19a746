import pMap from "p-map";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  asShown,
  bySeverity,
  CONCURRENCY,
  inBatches,
  requireWithinLimit,
  type Target,
  targetsOf,
} from "#api/client/bulk";
import type { FindingView } from "#api/contract/replies/findings";
import { readDate } from "#core/queries/date";
import { plural } from "#core/text";
import { api } from "../../api.ts";
import { useSlice } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Confirm } from "../../parts/dialog.tsx";
import { Field, type Values } from "../../parts/form.tsx";
import { Pager } from "../../parts/frames.tsx";
import { Table } from "../../parts/table.tsx";
import { PlanDialog } from "../../undo/plan-dialog.tsx";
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
  const [done, setDone] = useState(0);
  if (decision === "Accept")
    return (
      <Confirm
        title={`Accept ${count("finding")}`}
        label="Accept"
        action={(values) =>
          accept(findings, values, setDone).then(() =>
            onDone(`Accepted ${count("finding")}: ${bySeverity(findings)}.`),
          )
        }
        onClose={onClose}
      >
        <p>
          {done > 0 ? `${done} are accepted so far` : `By severity: ${bySeverity(findings)}`}. The sharing
          stays as it is. An acceptance ends after its last day, or when the rule is widened or removed, or a
          new outsider joins its group.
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
      find={async () => ({ targets: targetsFor(findings, to) })}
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

async function accept(
  chosen: FindingView[],
  { reason = "", until }: Values,
  onProgress: (done: number) => void,
): Promise<void> {
  requireWithinLimit(chosen.length);
  let done = 0;
  for (const findings of inBatches(chosen.map(asShown))) {
    const body = { findings, reason, until: until && (readDate(until).date ?? until) };
    await api.write("POST /v1/acceptances/batch", {}, body).catch((error: Error) => {
      throw done > 0 ? new Error(`The first ${done} were accepted. For the next: ${error.message}`) : error;
    });
    done += findings.length;
    onProgress(done);
  }
}

export async function withdraw(acceptances: { id: string }[]): Promise<void> {
  const problemOf = ({ id }: { id: string }): Promise<string | undefined> =>
    api.write("DELETE /v1/acceptances/{id}", { id }).then(
      () => undefined,
      (error: Error) => error.message,
    );
  const problems = (await pMap(acceptances, problemOf, { concurrency: CONCURRENCY })).filter(Boolean);
  if (problems.length > 0)
    throw new Error(
      `${problems.length} of ${plural(acceptances.length, "acceptance")} failed. ${[...new Set(problems)].join(" ")}`,
    );
}

/** A revoke also offers the rules for the same people's other addresses, but takes only so many at once. */
function targetsFor(findings: FindingView[], to: string | undefined): Target[] {
  return [...Map.groupBy(findings, ({ calendarId }) => calendarId)].flatMap(([calendarId, own]): Target[] =>
    own.length > 100
      ? targetsOf(
          own.map((finding) => ({ ...finding, before: finding.role, after: to ?? null, reason: undefined })),
        )
      : [
          {
            calendarId,
            calendarName: own[0]?.calendarName ?? null,
            kind: "revoke",
            body: { rules: own.map(({ ruleId }) => ruleId), to },
          },
        ],
  );
}

/** The findings for which the decision makes sense. A rule that is missing cannot be taken away. */
export function subjectTo(decision: Decision, findings: FindingView[]): FindingView[] {
  if (decision === "Accept" || decision === "Withdraw") return findings;
  return findings.filter(
    ({ policy, role }) => policy !== "missing" && (decision === "Remove" || role !== "freeBusyReader"),
  );
}
