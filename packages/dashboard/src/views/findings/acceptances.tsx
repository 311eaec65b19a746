import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { AcceptanceView } from "#api/contract/replies/findings";
import { ENDING_LABELS } from "#core/acceptances/ending-labels";
import { scopeOf } from "#core/calendars/rule-id";
import { roleLabel } from "../../labels.ts";
import { usePages } from "../../loading.ts";
import { Confirm } from "../../parts/dialog.tsx";
import { Badge, CalendarLink, Grantee, Text, Time } from "../../parts/marks.tsx";
import { type Columns, PagedTable, Table } from "../../parts/table.tsx";
import { Session } from "../../session.ts";
import { Terms } from "./columns.tsx";
import { withdraw } from "./decide.tsx";

const columns: Columns<AcceptanceView> = {
  Calendar: ({ calendarId, calendarName }) => <CalendarLink id={calendarId} name={calendarName} />,
  Rule: ({ calendarId, ruleId, role }) => (
    <>
      <Grantee scope={scopeOf(ruleId)} calendarId={calendarId} />
      <div class="quiet">{roleLabel(role)}</div>
    </>
  ),
  Accepted: (acceptance) => <Terms of={acceptance} />,
  State: ({ ended }) =>
    ended ? (
      <>
        Ended because {ENDING_LABELS[ended.cause]}
        <div class="quiet">
          {ended.by && <Text>{`${ended.by}, `}</Text>}
          <Time at={ended.at} />
        </div>
      </>
    ) : (
      <Badge tone="accepted">in force</Badge>
    ),
};

export function Acceptances({ calendar }: { calendar: string | undefined }): JSX.Element {
  const acceptances = usePages("GET /v1/acceptances", { calendar }, 25);
  const { admin } = useContext(Session);
  const [asked, setAsked] = useState<AcceptanceView>();
  const close = (): void => {
    setAsked(undefined);
    acceptances.reload();
  };
  // The tab of accepted findings lacks an acceptance whose finding is absent for now, as on an unwatched calendar.
  const Next = (acceptance: AcceptanceView): JSX.Element | null =>
    acceptance.ended ? null : (
      <button type="button" class="small" onClick={() => setAsked(acceptance)}>
        Withdraw…
      </button>
    );
  return (
    <>
      <PagedTable
        of={acceptances}
        label="acceptances"
        columns={admin ? { ...columns, Next } : columns}
        empty="No finding has been accepted yet."
      />
      {asked && (
        <Confirm
          title="Withdraw 1 acceptance"
          label="Withdraw"
          action={() => withdraw([asked])}
          onClose={close}
        >
          <p>Its finding opens again, with an alert. The acceptance stays on record.</p>
          <Table rows={[asked]} columns={columns} />
        </Confirm>
      )}
    </>
  );
}
