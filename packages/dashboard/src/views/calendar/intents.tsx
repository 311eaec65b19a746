import type { JSX } from "preact";
import type { CalendarView } from "#api/contract/replies/calendars";
import { useApi } from "../../loading.ts";
import { Card, Problem } from "../../parts/frames.tsx";
import { Badge, Text } from "../../parts/marks.tsx";
import { href } from "../../router.ts";
import { Differences, PlanButton } from "../intents/differences.tsx";

/** Shows nothing if no intent applies and nobody is denied. */
export function IntendedSharing({ calendar }: { calendar: CalendarView }): JSX.Element {
  const { data, error, reload } = useApi(
    "GET /v1/policy/calendars",
    { calendar: calendar.id },
    { after: calendar.checkedAt },
  );
  const [own] = data?.items ?? [];
  if (!own) return <Problem>{error && `Its intents cannot be shown. ${error.message}`}</Problem>;
  return (
    <Card title="Intended sharing" aside={<PlanButton of={[own]} onClose={reload} />}>
      <ul class="facts">
        {own.intents.map(({ agrees, name }) => (
          <li key={name}>
            <a href={href(["intents"], { intent: name })}>
              <Text>{name}</Text>
            </a>{" "}
            <Badge tone={agrees ? "done" : "medium"}>{agrees ? "agrees" : "differs"}</Badge>
          </li>
        ))}
      </ul>
      {own.differences.length > 0 && <Differences of={[own]} />}
    </Card>
  );
}
