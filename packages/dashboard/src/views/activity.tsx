import type { JSX } from "preact";
import type { ActivityView } from "#api/contract/replies/auth";
import { REQUEST_LABELS } from "#core/activity/labels";
import { bareAddress } from "#core/identity/typed-address";
import type { Query } from "../api.ts";
import { instantOf } from "../labels.ts";
import { usePages } from "../loading.ts";
import { calendarInUrl, problemOfCalendar } from "../parts/calendar-field.ts";
import { DayField } from "../parts/day-field.tsx";
import { Field, Form, type Values } from "../parts/form.tsx";
import { Card, Heading } from "../parts/frames.tsx";
import { Badge, CalendarLink, Text, Time } from "../parts/marks.tsx";
import { OnCalendar } from "../parts/named-calendar.tsx";
import { type Columns, PagedTable } from "../parts/table.tsx";
import { go, type Route } from "../router.ts";

const MAX_LISTED = 3;

const columns: Columns<ActivityView> = {
  When: ({ at }) => <Time at={at} />,
  Who: ({ by }) => <Text>{by}</Text>,
  What: ({ what, detail, reason }) => (
    <>
      {REQUEST_LABELS[what]}
      <div class="quiet summary">
        <Text>{[detail, reason && `Reason: ${reason}`].filter(Boolean).join(". ")}</Text>
      </div>
    </>
  ),
  Calendars: ({ calendars, calendarNames }) => {
    const links = calendars.map((id, index) => (
      <div key={id}>
        <CalendarLink id={id} name={calendarNames[index] ?? null} />
      </div>
    ));
    return links.length > MAX_LISTED ? (
      <details>
        <summary>{links.length} calendars</summary>
        {links}
      </details>
    ) : (
      links
    );
  },
  Outcome: ({ outcome, error }) => (
    <>
      <Badge>{outcome}</Badge>
      <div class="quiet advice">
        <Text>{error ?? ""}</Text>
      </div>
    </>
  ),
};

export function Activity({ query }: Route): JSX.Element {
  const { by, calendar, since, until } = query;
  const filter = { by, since: instantOf(since, "start"), until: instantOf(until, "end") };
  const submit = (values: Values): void =>
    go(["activity"], {
      ...values,
      by: bareAddress(values.by ?? ""),
      calendar: calendarInUrl(values.calendar),
    });
  return (
    <>
      <Heading title="Activity">
        <p>Who did what in aclwatch, newest first.</p>
      </Heading>
      <Card>
        <Form values={query} onSubmit={submit}>
          <Field label="Address or token:name" name="by" value={by} />
          <Field label="Calendar" name="calendar" value={calendar} problemOf={problemOfCalendar} />
          <DayField label="From" name="since" value={since} />
          <DayField label="To" name="until" value={until} />
          <button type="submit">Filter</button>
        </Form>
        <OnCalendar section="activity" query={query}>
          {(id) => <Results filter={{ ...filter, calendar: id }} />}
        </OnCalendar>
      </Card>
    </>
  );
}

function Results({ filter }: { filter: Query }): JSX.Element {
  const activity = usePages("GET /v1/activity", filter, 25);
  return (
    <PagedTable
      of={activity}
      label="activity"
      columns={columns}
      empty="No activity matches. Sign-ins and writes appear here."
    />
  );
}
