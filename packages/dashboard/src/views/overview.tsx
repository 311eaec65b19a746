import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import type { OverviewView } from "#api/contract/replies/queries";
import { plural } from "#core/text";
import { describeEmpty } from "#core/unknowns/verdict";
import { useApi, usePages } from "../loading.ts";
import { Chart } from "../parts/chart.tsx";
import { Card, Empty, Heading, Loaded } from "../parts/frames.tsx";
import { Badge, State, Text } from "../parts/marks.tsx";
import { PagedTable } from "../parts/table.tsx";
import { href } from "../router.ts";
import { Session } from "../session.ts";
import { findingColumns, findingHref } from "./findings/columns.tsx";

export function Overview(): JSX.Element {
  const { admin } = useContext(Session);
  const overview = useApi("GET /v1/overview", {}, { live: true });
  const worst = usePages("GET /v1/findings", {}, 5);
  const retention = useApi("GET /v1/retention", {}, { live: true });
  return (
    <>
      <Heading title="Overview" />
      <Loaded of={overview}>
        {({ findings, changes, coverage, domains, unknowns }) => (
          <>
            <Card
              title="Open findings"
              aside={
                <span>
                  <a href={href(["findings"], { state: "accepted" })}>Accepted</a> ·{" "}
                  <a href={href(["findings"])}>All open</a>
                </span>
              }
            >
              <div class="tiles">
                {findings
                  .filter(({ severity, count }) => severity !== "info" || count > 0)
                  .map(({ severity, count }) => (
                    <a key={severity} class="tile" href={href(["findings"], { minSeverity: severity })}>
                      <strong>{count.toLocaleString()}</strong> <Badge>{severity}</Badge>
                    </a>
                  ))}
              </div>
              <PagedTable
                of={{ ...worst, next: undefined }}
                label="findings"
                columns={{
                  ...findingColumns,
                  Next: (finding) => <a href={findingHref(finding)}>{admin ? "Decide" : "Details"}</a>,
                }}
                empty="No finding is open. New ones will appear here."
              />
            </Card>
            <div class="three">
              <Card title="Changes of rules per day" aside={<a href={href(["changes"])}>All changes</a>}>
                <Chart days={changes} />
              </Card>
              <Card title="Coverage">
                <Coverage groups={coverage} />
              </Card>
              <Card title="Outside domains">
                <Domains domains={domains} unknowns={unknowns} />
              </Card>
            </div>
          </>
        )}
      </Loaded>
      {retention.data && retention.data.summary.length > 0 && (
        <Card title="How long data is kept">
          {retention.data.summary.map((line) => (
            <p key={line}>{line}</p>
          ))}
        </Card>
      )}
    </>
  );
}

function Coverage({ groups }: { groups: OverviewView["coverage"] }): JSX.Element {
  if (groups.length === 0)
    return <Empty>No calendar has been read yet. Name some in aclwatch.yaml, or turn discovery on.</Empty>;
  return (
    <ul class="counts">
      {groups.map((group) => (
        <li key={`${group.state} ${group.reason}`}>
          <span>
            <State calendar={group} />
          </span>
          <a href={href(["calendars"], { state: group.state })}>{plural(group.count, "calendar")}</a>
        </li>
      ))}
    </ul>
  );
}

function Domains({ domains, unknowns }: Pick<OverviewView, "domains" | "unknowns">): JSX.Element {
  if (domains.length === 0)
    return (
      <Empty>
        {describeEmpty("No outside domain has access. Those that get it will be ranked here.", { unknowns })}
      </Empty>
    );
  return (
    <ul class="counts">
      {domains.map(({ domain, rules }) => (
        <li key={domain}>
          <a href={href(["people", `*@${domain}`])}>
            <Text>{domain}</Text>
          </a>
          <span>{plural(rules, "rule")}</span>
        </li>
      ))}
    </ul>
  );
}
