import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import type { CalendarView } from "#api/contract/replies/calendars";
import { TYPE_LABELS } from "../../labels.ts";
import { useApi } from "../../loading.ts";
import { Empty, Heading, Loaded, Problem } from "../../parts/frames.tsx";
import { CalendarLink, State, Text, Time } from "../../parts/marks.tsx";
import { href, type Route } from "../../router.ts";
import { Session } from "../../session.ts";
import { Access } from "./access.tsx";
import { Comparison } from "./comparison.tsx";
import { IntendedSharing } from "./intents.tsx";
import { MembershipChanges } from "./membership.tsx";
import { Period } from "./period.tsx";
import { Timeline } from "./timeline.tsx";
import { WatchSwitch } from "./watching.tsx";

/**
 * One calendar's page. It polls the calendar, but reloads the rules, which may be thousands, only
 * when there is a new version.
 */
export function Calendar({ path: [, id = ""], query }: Route): JSX.Element {
  const { people } = useContext(Session);
  const loading = useApi("GET /v1/calendars/{id}", { id }, { live: true });
  return (
    <>
      <Heading title={loading.data?.name ?? id}>
        {loading.data && (
          <>
            <WatchSwitch calendar={loading.data} onChange={loading.reload} />
            <About calendar={loading.data} />
          </>
        )}
      </Heading>
      <Loaded of={loading}>
        {(calendar) => (
          <>
            <Problem>
              {calendar.error && calendar.state !== "polling" && <Text>{calendar.error}</Text>}
            </Problem>
            {calendar.version === 0 ? (
              <Empty>It has not been read yet. Its sharing will appear here once it has.</Empty>
            ) : (
              <div class="two">
                <div>
                  <Access calendar={calendar} query={query} />
                  <IntendedSharing calendar={calendar} />
                  {calendar.version > 1 && <Comparison calendar={calendar} query={query} />}
                </div>
                <div>
                  <Timeline calendar={calendar} query={query} />
                  {people && <MembershipChanges id={id} />}
                </div>
              </div>
            )}
            {calendar.version > 0 && <Period calendar={calendar} query={query} />}
          </>
        )}
      </Loaded>
      {loading.error?.status === 404 && (
        <p>
          <a href={href(["calendars"])}>Search the calendars</a>
        </p>
      )}
    </>
  );
}

function About({ calendar }: { calendar: CalendarView }): JSX.Element {
  const { id, name, type, dataOwner, checkedAt, formerIds, renamedTo } = calendar;
  return (
    <ul class="facts">
      <li>
        <State calendar={calendar} />
      </li>
      {name && (
        <li>
          <Text>{id}</Text>
        </li>
      )}
      {type && <li>{TYPE_LABELS[type]}</li>}
      {dataOwner && dataOwner !== id && (
        <li>
          Owned by <Text>{dataOwner}</Text>
        </li>
      )}
      {formerIds?.map((former) => (
        <li key={former}>
          Earlier history under <CalendarLink id={former} />
        </li>
      ))}
      {renamedTo && (
        <li>
          History goes on under <CalendarLink id={renamedTo} />
        </li>
      )}
      <li>
        Checked <Time at={checkedAt} />
      </li>
    </ul>
  );
}
