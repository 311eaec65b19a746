// What the Intents page and a calendar's page share.

import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import { conformingTargets } from "#api/client/intents";
import type { AgreementView } from "#api/contract/replies/intents";
import { describeWithin } from "#core/policy/describe-finding";
import { roleLabel } from "../../labels.ts";
import { useSlice } from "../../loading.ts";
import { Pager } from "../../parts/frames.tsx";
import { Badge, CalendarLink, Grantee, Text } from "../../parts/marks.tsx";
import { type Columns, Table } from "../../parts/table.tsx";
import { Session } from "../../session.ts";
import { PlanDialog } from "../../undo/plan-dialog.tsx";

type Row = AgreementView["differences"][number] & Pick<AgreementView, "calendarId" | "calendarName">;

const Calendar = ({ calendarId, calendarName }: Row): JSX.Element => (
  <CalendarLink id={calendarId} name={calendarName} />
);
const columns: Columns<Row> = {
  Who: (row) => (
    <>
      <Grantee {...row} />
      {row.denied && (
        <div class="quiet">
          <Text>{`with ${describeWithin(row)}`}</Text>
        </div>
      )}
    </>
  ),
  Has: ({ role }) => roleLabel(role),
  Intended: ({ policy, wanted }) =>
    policy !== "missing" && wanted ? `At most: ${roleLabel(wanted)}` : roleLabel(wanted),
  Because: ({ accepted, intents, policy, reason }) => (
    <>
      <Text>{policy === "denied" ? `The deny list${reason ? `: ${reason}` : ""}` : intents.join(", ")}</Text>{" "}
      {accepted && <Badge>accepted</Badge>}
    </>
  ),
};

export function Differences({
  of,
  intent,
  named,
}: {
  of: AgreementView[];
  intent?: string | undefined;
  named?: boolean;
}): JSX.Element {
  const rows = of.flatMap(({ calendarId, calendarName, differences }) =>
    differences.flatMap((each) =>
      !intent || each.intents.includes(intent) ? { ...each, calendarId, calendarName } : [],
    ),
  );
  const page = useSlice(rows, 25);
  return (
    <>
      <Table rows={page.items} columns={named ? { Calendar, ...columns } : columns} />
      <Pager of={page} label="differences" />
    </>
  );
}

export function PlanButton({
  of,
  intent,
  onClose,
}: {
  of: AgreementView[];
  intent?: string | undefined;
  onClose(): void;
}): JSX.Element | null {
  const { admin } = useContext(Session);
  const [isOpen, setOpen] = useState(false);
  const targets = conformingTargets(of, intent);
  const close = (): void => {
    setOpen(false);
    onClose();
  };
  return (
    <>
      {admin && targets.length > 0 && (
        <button type="button" class="small" onClick={() => setOpen(true)}>
          Put right…
        </button>
      )}
      {isOpen && <PlanDialog title="Share as intended" find={async () => ({ targets })} onClose={close} />}
    </>
  );
}
