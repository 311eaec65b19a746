import type { JSX } from "preact";
import type { EventView } from "#api/contract/replies/queries";
import { CHANGES_OF_ACCESS } from "#core/timeline/event-types";
import { EventSearch } from "../parts/event-search.tsx";
import { Choice } from "../parts/form.tsx";
import { Heading } from "../parts/frames.tsx";
import { Actor, Badge, CalendarLink, Difference, Time } from "../parts/marks.tsx";
import type { Columns } from "../parts/table.tsx";
import type { Route } from "../router.ts";

const KIND_OPTIONS = { "": "Any", granted: "Granted", changed: "Changed", revoked: "Revoked" };
const SOURCE_OPTIONS = { "": "Any", false: "aclwatch", true: "Only Google's audit log" };
const TYPES = new Map([
  ["false", "rule,member"],
  ["true", "audit,calendar.shared"],
]);

const columns: Columns<EventView> = {
  When: ({ at }) => <Time at={at} />,
  Calendar: ({ calendarId, calendarName, version }) =>
    calendarId && <CalendarLink id={calendarId} name={calendarName} version={version} />,
  Change: ({ after = null, before = null, calendarId, kind, scope, type }) =>
    kind &&
    scope && (
      <>
        <Difference change={{ after, before, kind, scope }} calendarId={calendarId ?? ""} />
        {type === "audit.reported" && <div class="quiet">Seen only in Google's audit log</div>}
        {type === "calendar.shared" && <div class="quiet">Before the calendar's first listing</div>}
      </>
    ),
  Severity: ({ severity }) => <Badge>{severity}</Badge>,
  By: (event) => <Actor change={event} />,
};

export function Changes({ query }: Route): JSX.Element {
  const { kind, unobserved } = query;
  return (
    <>
      <Heading title="Changes">
        <p>Changes of calendars' rules, and of the members of their groups.</p>
      </Heading>
      <EventSearch
        section="changes"
        query={query}
        filter={{ kind, type: TYPES.get(unobserved ?? "") ?? CHANGES_OF_ACCESS.join() }}
        columns={columns}
        label="changes"
        empty="No change matches. Loosen the filter, or wait: new changes appear by themselves."
      >
        <Choice label="Kind" name="kind" value={kind} options={KIND_OPTIONS} />
        <Choice label="Seen by" name="unobserved" value={unobserved} options={SOURCE_OPTIONS} />
      </EventSearch>
    </>
  );
}
