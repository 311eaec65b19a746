import type { JSX } from "preact";
import type { GroupView } from "#api/contract/replies/groups";
import { instantOf } from "../../labels.ts";
import { useApi } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Form } from "../../parts/form.tsx";
import { Card, Heading, Loaded, Problem } from "../../parts/frames.tsx";
import { OutsidersWithin } from "../../parts/group-marks.tsx";
import { State, Text, Time } from "../../parts/marks.tsx";
import { go, href, type Route } from "../../router.ts";
import { Members } from "./members.tsx";
import { Timeline } from "./timeline.tsx";

export function Group({ path: [, address = ""], query }: Route): JSX.Element {
  const { on } = query;
  const at = instantOf(on, "end") ?? query.at;
  const loading = useApi("GET /v1/groups/{address}", { address, at }, { live: !at });
  return (
    <>
      <Heading title={address}>
        <ul class="facts">
          {loading.data && <About group={loading.data} />}
          <li>
            <a href={href(["people", address], { on, at: query.at })}>
              Calendars that it {at ? "could see then" : "can see"}
            </a>
          </li>
        </ul>
      </Heading>
      {loading.error?.status === 404 && !loading.error.message.includes("no longer kept") ? (
        <p class="notice">
          Its members are not known. aclwatch follows only the company's groups that a rule names, and those
          nested in them.
        </p>
      ) : (
        <Loaded of={loading}>
          {(group) => (
            <>
              <Problem>{group.error && <Text>{group.error}</Text>}</Problem>
              <div class="two">
                <Card
                  title={at ? "Who was in it" : "Who is in it"}
                  aside={at && <a href={href(["groups", address])}>Back to now</a>}
                >
                  <Form values={{ on }} onSubmit={(values) => go(["groups", address], values)}>
                    <DayField label="At the end of" name="on" value={on} />
                    <button type="submit">Show</button>
                  </Form>
                  <Members address={address} at={at} />
                </Card>
                {group.version > 0 && <Timeline group={group} at={at} />}
              </div>
            </>
          )}
        </Loaded>
      )}
    </>
  );
}

function About({ group }: { group: GroupView }): JSX.Element {
  return (
    <>
      <li>
        <State calendar={group} />
      </li>
      {group.outsiderCount > 0 && (
        <li>
          <OutsidersWithin of={group} />
        </li>
      )}
      <li>
        Checked <Time at={group.checkedAt} />
      </li>
    </>
  );
}
