import type { JSX } from "preact";
import { GROUPINGS, type Grouping } from "#api/client/findings";
import type { FindingView } from "#api/contract/replies/findings";
import { isName, isSelector } from "#core/calendars/typed-calendar";
import { bareAddress } from "#core/identity/typed-address";
import { adviceFor } from "#core/policy/policies";
import type { Query } from "../../api.ts";
import { instantOf, POLICY_LABELS } from "../../labels.ts";
import { usePages } from "../../loading.ts";
import { calendarInUrl, problemOfCalendar } from "../../parts/calendar-field.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Choice, Field, Form, SEVERITY_OPTIONS, type Values } from "../../parts/form.tsx";
import { Card, Heading } from "../../parts/frames.tsx";
import { CalendarLink, Text, Time } from "../../parts/marks.tsx";
import { OnCalendar } from "../../parts/named-calendar.tsx";
import { type Columns, PagedTable } from "../../parts/table.tsx";
import { go, href, type Route } from "../../router.ts";
import { Acceptances } from "./acceptances.tsx";
import { findingColumns, Since, Terms } from "./columns.tsx";
import { FindingGroups, GROUP_OPTIONS } from "./groups.tsx";
import { useSelection } from "./selection.tsx";
import { Spreadsheet } from "./spreadsheet.tsx";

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
  const by = Object.hasOwn(GROUPINGS, query.by ?? "") && (query.by as Grouping);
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
        {state !== "history" && <Filters query={query} />}
        <OnCalendar section="findings" query={query}>
          {(id) => {
            const filter = { ...filterOf(query), calendar: id };
            if (state === "history") return <Acceptances calendar={id} />;
            return by ? (
              <FindingGroups key={by} by={by} filter={filter} query={query} />
            ) : (
              <List key={state} state={state} filter={filter} />
            );
          }}
        </OnCalendar>
      </Card>
      {state === "open" && !on && (
        <Spreadsheet
          filter={{ ...filterOf(query), calendar: calendar && !isName(calendar) ? calendar : undefined }}
        />
      )}
    </>
  );
}

function filterOf({ minSeverity, on, policy, principal, state = "open" }: Route["query"]): Query {
  return { state, minSeverity, policy, principal, at: instantOf(on, "end") };
}

function Filters({ query }: Pick<Route, "query">): JSX.Element {
  const submit = ({ calendar, principal = "", ...values }: Values): void =>
    go(["findings"], {
      ...query,
      ...values,
      calendar: calendarInUrl(calendar),
      principal: bareAddress(principal),
    });
  return (
    <Form values={query} onSubmit={submit}>
      <Choice label="Count by" name="by" value={query.by} options={GROUP_OPTIONS} />
      <Field
        label="Calendars"
        name="calendar"
        value={query.calendar}
        placeholder="unit:/Sales"
        problemOf={problemOfCalendar}
      />
      <Field label="Address or domain" name="principal" value={query.principal} />
      <Choice label="Policy" name="policy" value={query.policy} options={{ "": "Any", ...POLICY_LABELS }} />
      <Choice label="Severity" name="minSeverity" value={query.minSeverity} options={SEVERITY_OPTIONS} />
      <DayField label="At the end of (optional)" name="on" value={query.on} />
      <button type="submit">Filter</button>
    </Form>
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

function List({ state, filter }: { state: string; filter: Query }): JSX.Element {
  const { at: on, minSeverity } = filter;
  const findings = usePages("GET /v1/findings", filter, PAGE, { live: !on });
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
