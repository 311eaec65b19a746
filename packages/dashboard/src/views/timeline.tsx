import type { JSX } from "preact";
import type { EventView } from "#api/contract/replies/queries";
import { printable } from "#core/text";
import { MINUTE } from "#core/time";
import { CHANGES_OF_ACCESS } from "#core/timeline/event-types";
import { withLocalTimes } from "../labels.ts";
import { EventSearch } from "../parts/event-search.tsx";
import { Choice } from "../parts/form.tsx";
import { Heading } from "../parts/frames.tsx";
import { Badge, CalendarLink, Time } from "../parts/marks.tsx";
import type { Columns } from "../parts/table.tsx";
import type { Route } from "../router.ts";
import { AccountCard } from "./incident.tsx";

const TYPE_OPTIONS = {
  "": "Everything",
  [CHANGES_OF_ACCESS.join()]: "Changes of access",
  finding: "Findings",
  "finding.opened": "Findings that opened",
  "finding.closed": "Findings that closed",
  "settings,finding.closed": "New settings, and findings that closed",
  "calendar,group,service": "Watching, and gaps in it",
  "request,settings": "Requests and settings",
};

const columns: Columns<EventView> = {
  When: ({ at, recordedAt }) => (
    <>
      <Time at={at} />
      {Date.parse(recordedAt) - Date.parse(at) > MINUTE && (
        <div class="quiet">
          recorded <Time at={recordedAt} />
        </div>
      )}
    </>
  ),
  Severity: ({ severity, type }) =>
    /^finding.(closed|accepted)$/.test(type) ? (
      <Badge tone="info">{`was ${severity}`}</Badge>
    ) : (
      <Badge>{severity}</Badge>
    ),
  "What happened": ({ summary }) => <bdi class="sentence">{withLocalTimes(printable(summary))}</bdi>,
  Where: ({ calendarId, calendarName, version }) =>
    calendarId && <CalendarLink id={calendarId} name={calendarName} version={version} />,
};

export function Timeline({ query }: Route): JSX.Element {
  return (
    <>
      <Heading title="Timeline">
        <p>All that has happened: to rules, members and findings, and in aclwatch itself.</p>
      </Heading>
      <EventSearch
        section="timeline"
        query={query}
        filter={{ type: query.type }}
        columns={columns}
        label="events"
        empty="Nothing matches. Loosen the filter."
      >
        <Choice label="Show" name="type" value={query.type} options={TYPE_OPTIONS} />
      </EventSearch>
      {query.actor?.includes("@") && (
        <AccountCard
          key={`${query.actor} ${query.since} ${query.until}`}
          actor={query.actor}
          query={query}
          columns={columns}
        />
      )}
    </>
  );
}
