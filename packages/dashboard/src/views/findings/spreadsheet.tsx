// Findings go out as a spreadsheet, and come back with decisions.
import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import { bySeverity } from "#api/client/bulk";
import { MAX_DECISION_BYTES, readDecisions } from "#api/client/decision-file";
import { acceptAll, type Placed, place, targetsIn, toAccept } from "#api/client/decisions";
import type { FindingView } from "#api/contract/replies/findings";
import { scopeOf } from "#core/calendars/rule-id";
import { plural } from "#core/text";
import { api, type Query } from "../../api.ts";
import { downloadFindings } from "../../download.ts";
import { memberLabel, withLocalTimes } from "../../labels.ts";
import { useSlice, useTask } from "../../loading.ts";
import { Dialog } from "../../parts/dialog.tsx";
import { FileField } from "../../parts/form.tsx";
import { Card, Pager, Problem } from "../../parts/frames.tsx";
import { Badge, CalendarLink, Grantee, Text } from "../../parts/marks.tsx";
import { type Columns, Table } from "../../parts/table.tsx";
import { Session } from "../../session.ts";
import { PlanDialog } from "../../undo/plan-dialog.tsx";

async function findingsOf(query: Query): Promise<FindingView[]> {
  return (await api.all("GET /v1/findings", query)).flatMap(({ items }) => items);
}

export function Spreadsheet({ filter }: { filter: Query }): JSX.Element {
  const { busy, error, run } = useTask();
  const [placed, setPlaced] = useState<Placed[]>();
  const read = async (file: File): Promise<void> => {
    const bytes = new Uint8Array(await file.slice(0, MAX_DECISION_BYTES + 1).arrayBuffer());
    const { decisions } = readDecisions(bytes, file.name, { today: new Date().toISOString().slice(0, 10) });
    if (decisions.length === 0) throw new Error(`No row of ${file.name} has a decision.`);
    setPlaced(place(decisions, [...(await findingsOf({})), ...(await findingsOf({ state: "accepted" }))]));
  };
  const download = (
    <button
      type="button"
      class="small"
      disabled={busy}
      onClick={() => run(async () => downloadFindings(await findingsOf(filter)))}
    >
      Download CSV
    </button>
  );
  return (
    <Card title="Decide in a spreadsheet" aside={download}>
      <p>
        In the column “decision”, write accept, remove or lower. An acceptance needs a reason, and may have a
        last day under “until”.
      </p>
      {useContext(Session).admin && (
        <FileField label="The file with decisions" disabled={busy} onFile={(file) => run(() => read(file))} />
      )}
      <Problem>{error}</Problem>
      {placed && <Decisions placed={placed} onClose={() => setPlaced(undefined)} />}
    </Card>
  );
}

const columns: Columns<Placed> = {
  Line: ({ decision }) => decision.line,
  Calendar: ({ decision, finding }) => (
    <CalendarLink id={decision.calendarId} name={finding?.calendarName ?? null} />
  ),
  Who: ({ decision: { calendarId, ruleId } }) => <Grantee scope={scopeOf(ruleId)} calendarId={calendarId} />,
  Decision: ({ decision: { decision, until } }) =>
    `${memberLabel(decision)}${until ? `, through ${until}` : ""}`,
  Status: ({ detail, status }) => (
    <>
      <Badge>{status}</Badge>
      <div class="quiet">
        <Text>{withLocalTimes(detail ?? "")}</Text>
      </div>
    </>
  ),
};

/** The acceptances come first, as they change nothing at Google. The rest then get undo's plan. */
function Decisions({ placed, onClose }: { placed: Placed[]; onClose(): void }): JSX.Element {
  const { busy, error, run } = useTask();
  const [done, setDone] = useState(0);
  const [isPlanning, setPlanning] = useState(false);
  const page = useSlice(
    placed.toSorted((a, b) => Number(b.status === "skipped") - Number(a.status === "skipped")),
    8,
  );
  const waiting = toAccept(placed);
  const targets = targetsIn(placed);
  if (isPlanning)
    return <PlanDialog title="Remove and lower rules" find={async () => ({ targets })} onClose={onClose} />;
  const skipped = placed.filter(({ status }) => status === "skipped").length;
  const accept = (): Promise<void> => acceptAll(api, placed, (count) => setDone((old) => old + count));
  return (
    <Dialog title={plural(placed.length, "decision")} locked={busy} onClose={onClose}>
      <Table rows={page.items} columns={columns} />
      <Pager of={page} label="decisions" />
      <div class="foot">
        <p role="status">
          {done > 0 &&
            `Accepted ${plural(placed.filter(({ status }) => status === "done").length, "finding")}. `}
          {waiting.length > 0 &&
            `To accept: ${bySeverity(waiting.flatMap(({ finding }) => finding ?? []))}. `}
          {skipped > 0 && `${plural(skipped, "row")} will be skipped.`}
        </p>
        <Problem>{error}</Problem>
        <div class="buttons">
          <button type="button" disabled={busy} onClick={onClose}>
            Close
          </button>
          {waiting.length > 0 ? (
            <button type="button" class="primary" disabled={busy} onClick={() => run(accept)}>
              Accept {plural(waiting.length, "finding")}
            </button>
          ) : (
            targets.length > 0 && (
              <button type="button" class="primary" onClick={() => setPlanning(true)}>
                Plan the removals…
              </button>
            )
          )}
        </div>
      </div>
    </Dialog>
  );
}
