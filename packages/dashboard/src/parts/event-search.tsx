// The form, the list and the CSV file that the Changes and Timeline pages share.
import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { EventView } from "#api/contract/replies/queries";
import { bareAddress } from "#core/identity/typed-address";
import type { Query } from "../api.ts";
import { downloadEvents, type EventFile } from "../download.ts";
import { instantOf } from "../labels.ts";
import { usePages, useTask } from "../loading.ts";
import { go, type Route } from "../router.ts";
import { calendarInUrl, problemOfCalendar } from "./calendar-field.ts";
import { DayField } from "./day-field.tsx";
import { Choice, Field, Form, SEVERITY_OPTIONS, type Values } from "./form.tsx";
import { Card, Problem } from "./frames.tsx";
import { OnCalendar } from "./named-calendar.tsx";
import { type Columns, PagedTable } from "./table.tsx";

interface Listing {
  section: EventFile;
  /** What the page's own fields add to the search. */
  filter: Query;
  columns: Columns<EventView>;
  label: string;
  empty: string;
}

export function EventSearch({
  query,
  children,
  ...listing
}: Listing & { query: Route["query"]; children: ComponentChildren }): JSX.Element {
  const { actor, calendar, minSeverity, principal, since, until } = query;
  const period = { since: instantOf(since, "start"), until: instantOf(until, "end") };
  const filter = { actor, principal, minSeverity, ...period, ...listing.filter };
  const submit = (values: Values): void =>
    go([listing.section], {
      ...values,
      calendar: calendarInUrl(values.calendar),
      principal: bareAddress(values.principal ?? ""),
      actor: bareAddress(values.actor ?? ""),
    });
  return (
    <Card>
      <Form values={query} onSubmit={submit}>
        <Field label="Calendar" name="calendar" value={calendar} problemOf={problemOfCalendar} />
        <Field label="Address or domain" name="principal" value={principal} />
        <Field label="Made by" name="actor" value={actor} />
        <DayField label="From" name="since" value={since} />
        <DayField label="To" name="until" value={until} />
        <Choice label="Severity" name="minSeverity" value={minSeverity} options={SEVERITY_OPTIONS} />
        {children}
        <button type="submit">Filter</button>
      </Form>
      <OnCalendar section={listing.section} query={query}>
        {(id) => <Results {...listing} filter={{ ...filter, calendar: id }} />}
      </OnCalendar>
    </Card>
  );
}

function Results({ filter, section, ...table }: Listing): JSX.Element {
  const events = usePages("GET /v1/events", filter, 25);
  const { busy, error, run } = useTask();
  const [fetched, setFetched] = useState(0);
  const download = (): void => run(() => downloadEvents(section, filter, setFetched));
  return (
    <>
      <div class="card-title">
        <h2>Newest first</h2>
        <button type="button" class="small" disabled={busy} onClick={download}>
          {busy ? `${fetched.toLocaleString()} so far…` : "Download CSV"}
        </button>
      </div>
      <Problem>{error}</Problem>
      <PagedTable of={events} {...table} />
    </>
  );
}
