import type { JSX } from "preact";
import type { FindingView } from "#api/policy/schemas";
import { isName, isSelector } from "#core/calendars/typed-calendar";
import { adviceFor } from "#core/policy/policies";
import { instantOf } from "../../labels.ts";
import { usePages } from "../../loading.ts";
import { calendarInUrl, problemOfCalendar } from "../../parts/calendar-field.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Choice, Field, Form, SEVERITY_OPTIONS } from "../../parts/form.tsx";
import { Card, Heading } from "../../parts/frames.tsx";
import { CalendarLink, Text, Time } from "../../parts/marks.tsx";
import { OnCalendar } from "../../parts/named-calendar.tsx";
import { type Columns, PagedTable } from "../../parts/table.tsx";
import { go, href, type Route } from "../../router.ts";
import { Acceptances } from "./acceptances.tsx";
import { findingColumns, Since, Terms } from "./columns.tsx";
import { useSelection } from "./selection.tsx";

/** A page's findings are accepted in one request, so that none is accepted if one of them has changed. */
const PAGE = 50;

const TABS = [
  { state: "open", label: "Open", about: "Sharing that breaks a policy now, worst first." },
  {
    state: "accepted",
    label: "Accepted",
    about: "Sharing that breaks a policy now, and that an admin has accepted.",
  },
  {
    state: "history",
    label: "History of acceptances",
    about: "Every acceptance, newest first, and how it ended.",
  },
];

export function Findings({ query }: Route): JSX.Element {
  const { calendar, on, state = "open" } = query;
  return (
    <>
      <Heading title="Findings">
        <p>
          {on && state !== "history"
            ? `The findings that were ${state} at the end of that day, worst first.`
            : TABS.find((tab) => tab.state === state)?.about}
        </p>
      </Heading>
      <Card>
        <nav class="tabs" aria-label="Kinds of findings">
          {TABS.map((tab) => (
            <a
              key={tab.state}
              href={href(["findings"], { ...query, state: tab.state })}
              aria-current={tab.state === state ? "page" : undefined}
            >
              {tab.label}
            </a>
          ))}
        </nav>
        {calendar && (
          <p>
            Only on{" "}
            {isSelector(calendar) || isName(calendar) ? (
              <Text>{calendar}</Text>
            ) : (
              <CalendarLink id={calendar} />
            )}{" "}
            · <a href={href(["findings"], { ...query, calendar: undefined })}>Show all calendars</a>
          </p>
        )}
        {state !== "history" && (
          <Form
            values={query}
            onSubmit={(values) =>
              go(["findings"], { ...query, ...values, calendar: calendarInUrl(values.calendar) })
            }
          >
            <Field
              label="Calendars"
              name="calendar"
              value={calendar}
              placeholder="A name, or unit:/Sales"
              problemOf={problemOfCalendar}
            />
            <Choice
              label="Severity"
              name="minSeverity"
              value={query.minSeverity}
              options={SEVERITY_OPTIONS}
            />
            <DayField label="At the end of (optional)" name="on" value={on} />
            <button type="submit">Filter</button>
          </Form>
        )}
        <OnCalendar section="findings" query={query}>
          {(id) =>
            state === "history" ? (
              <Acceptances calendar={id} />
            ) : (
              <List key={state} state={state} query={{ ...query, calendar: id }} />
            )
          }
        </OnCalendar>
      </Card>
    </>
  );
}

/** Nothing can be decided about the past, so these have no boxes to tick. */
function pastColumns(state: string): Columns<FindingView> {
  const { Can, ...common } = findingColumns;
  return {
    ...common,
    Could: Can,
    Since,
    Until: ({ until }) => (until ? <Time at={until} /> : `Still ${state}`),
  };
}

function List({ state, query }: { state: string; query: Route["query"] }): JSX.Element {
  const { calendar, minSeverity, on } = query;
  const filter = { state, calendar, minSeverity, at: instantOf(on, "end") };
  const findings = usePages<FindingView>("v1/findings", filter, PAGE, { live: !on });
  const { toolbar, tick } = useSelection(findings, state === "accepted");
  const common = { ...findingColumns, Severity: tick };
  const columns: Columns<FindingView> =
    state === "accepted"
      ? { ...common, Accepted: ({ acceptance }) => acceptance && <Terms of={acceptance} /> }
      : {
          ...common,
          Since,
          "What to do": ({ policy }) => <span class="quiet advice">{adviceFor(policy)}</span>,
        };
  return (
    <>
      {!on && toolbar}
      <PagedTable
        of={findings}
        label="findings"
        columns={on ? pastColumns(state) : columns}
        empty={`No ${state} finding matches.${minSeverity ? " Choose any severity to see them all." : ""}`}
      />
    </>
  );
}
