import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import type { AccessView } from "#api/contract/replies/queries";
import { instantOf, roleLabel } from "../../labels.ts";
import { usePages } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Form } from "../../parts/form.tsx";
import { Card } from "../../parts/frames.tsx";
import { GroupPath } from "../../parts/group-marks.tsx";
import { Grantee } from "../../parts/marks.tsx";
import { stretchColumns } from "../../parts/stretches.tsx";
import { type Columns, PagedTable } from "../../parts/table.tsx";
import { go, href } from "../../router.ts";
import { Session } from "../../session.ts";
import type { CalendarProps } from "./props.ts";

const columns: Columns<AccessView> = {
  Who: ({ calendarId, principal = "", through }) => {
    const [type = "", value] = principal.split(/:(.*)/);
    return (
      <>
        <Grantee scope={{ type, value }} calendarId={calendarId} />
        {through && (
          <div class="quiet">
            in <GroupPath through={through} />
          </div>
        )}
      </>
    );
  },
  Could: ({ role }) => roleLabel(role),
  ...stretchColumns,
};

export function Period({ calendar: { id }, query }: CalendarProps): JSX.Element {
  const { since, until } = query;
  return (
    <Card
      title="Everyone in a period"
      aside={<a href={href(["timeline"], { calendar: id })}>All that happened</a>}
    >
      <Form values={{ since, until }} onSubmit={(days) => go(["calendars", id], { ...query, ...days })}>
        <DayField label="First day" name="since" value={since} />
        <DayField label="Last day (optional)" name="until" value={until} />
        <button type="submit">List</button>
      </Form>
      {since && <Stretches id={id} since={since} until={until} />}
    </Card>
  );
}

function Stretches({
  id,
  since,
  until,
}: {
  id: string;
  since: string;
  until: string | undefined;
}): JSX.Element {
  const people = useContext(Session).people ? "true" : undefined;
  const query = { people, since: instantOf(since, "start"), until: instantOf(until, "end") };
  const access = usePages("GET /v1/calendars/{id}/access", { id, ...query }, 25, {});
  return <PagedTable of={access} label="people" columns={columns} empty="No rule is known for that time." />;
}
