import type { JSX } from "preact";
import type { CalendarView } from "#api/contract/replies/calendars";
import { TYPE_LABELS } from "../labels.ts";
import { usePages } from "../loading.ts";
import { calendarInUrl, problemOfCalendar } from "../parts/calendar-field.ts";
import { Choice, Field, Form } from "../parts/form.tsx";
import { Card, Heading } from "../parts/frames.tsx";
import { CalendarLink, State, Text, Time } from "../parts/marks.tsx";
import { type Columns, PagedTable } from "../parts/table.tsx";
import { go, type Route } from "../router.ts";
import { WatchNew } from "./calendar/watching.tsx";

const STATE_OPTIONS = {
  "": "Any",
  watching: "Watching",
  polling: "Polling",
  unreadable: "Unreadable",
  pending: "Pending",
  stopped: "Stopped",
};

const columns: Columns<CalendarView> = {
  Calendar: ({ id }) => <CalendarLink id={id} />,
  Name: ({ name, type }) => (
    <>
      {name && <Text>{name}</Text>}
      <div class="quiet">{type && TYPE_LABELS[type]}</div>
    </>
  ),
  State: (calendar) => <State calendar={calendar} />,
  Versions: ({ version }) => version,
  Checked: ({ checkedAt }) => <Time at={checkedAt} />,
};

export function Calendars({ query }: Route): JSX.Element {
  const calendars = usePages("GET /v1/calendars", { search: query.search, state: query.state }, 50);
  const empty =
    query.search || query.state
      ? "No calendar matches. Try fewer letters, or any state."
      : "No calendar is watched yet. Name some in aclwatch.yaml, or turn discovery on.";
  return (
    <>
      <Heading title="Calendars">
        <WatchNew />
      </Heading>
      <Card>
        <Form
          values={query}
          onSubmit={(values) => go(["calendars"], { ...values, search: calendarInUrl(values.search) })}
        >
          <Field
            label="Address or name, or a link"
            name="search"
            type="search"
            value={query.search}
            problemOf={problemOfCalendar}
          />
          <Choice label="State" name="state" value={query.state} options={STATE_OPTIONS} />
          <button type="submit">Search</button>
        </Form>
        <PagedTable of={calendars} label="calendars" columns={columns} empty={empty} />
      </Card>
    </>
  );
}
