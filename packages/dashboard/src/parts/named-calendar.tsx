import type { JSX } from "preact";
import type { CalendarView } from "#api/contract/replies/calendars";
import { bestMatches, isName } from "#core/calendars/typed-calendar";
import { plural } from "#core/text";
import { useAll } from "../loading.ts";
import { href, type Route } from "../router.ts";
import { Empty, Loaded } from "./frames.tsx";
import { Text } from "./marks.tsx";

const MAX_CANDIDATES = 20;

/** Shows `children` for the URL's `calendar`, which may be missing, an id or a name. */
export function OnCalendar({
  section,
  query,
  children,
}: {
  section: string;
  query: Route["query"];
  children(id: string | undefined): JSX.Element;
}): JSX.Element {
  const { calendar } = query;
  if (!calendar || !isName(calendar)) return children(calendar);
  return (
    <NamedCalendar name={calendar} hrefOf={(id) => href([section], { ...query, calendar: id })}>
      {children}
    </NamedCalendar>
  );
}

/** Looks a name up, and shows `children` for the one calendar that it means, or else links to the candidates. */
function NamedCalendar({
  name,
  hrefOf,
  children,
}: {
  name: string;
  hrefOf(id: string): string;
  children(id: string): JSX.Element;
}): JSX.Element {
  const found = useAll("GET /v1/calendars", { search: name });
  return (
    <Loaded of={found}>
      {(calendars) => {
        const { matches } = bestMatches(name, calendars);
        const [first] = matches;
        if (!first) return <Empty>No calendar has that name. Try fewer letters, or its address.</Empty>;
        if (matches.length === 1)
          return (
            <>
              <p class="quiet">
                On <Text>{first.id}</Text> <Name of={first} />
              </p>
              {children(first.id)}
            </>
          );
        return (
          <div class="notice" role="status">
            <p>
              {plural(matches.length, "calendar")} match. Choose one
              {matches.length > MAX_CANDIDATES && ` of the first ${MAX_CANDIDATES}, or type more of the name`}
              :
            </p>
            <ul>
              {matches.slice(0, MAX_CANDIDATES).map((calendar) => (
                <li key={calendar.id}>
                  <a href={hrefOf(calendar.id)}>
                    <Text>{calendar.id}</Text>
                  </a>{" "}
                  <Name of={calendar} />
                </li>
              ))}
            </ul>
          </div>
        );
      }}
    </Loaded>
  );
}

function Name({ of: { id, name, dataOwner } }: { of: CalendarView }): JSX.Element {
  return (
    <>
      {name && <Text>{`“${name}”`}</Text>}{" "}
      {dataOwner && dataOwner !== id && <Text>{`owned by ${dataOwner}`}</Text>}
    </>
  );
}
