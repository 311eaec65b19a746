import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import { type Group, type Grouping, groupFindings, queryToGroup } from "#api/client/findings";
import type { FindingView } from "#api/contract/replies/findings";
import { SEVERITIES } from "#core/policy/severity";
import { describeEmpty } from "#core/unknowns/verdict";
import { api, type Query, withQuery } from "../../api.ts";
import { describePrincipal, POLICY_LABELS } from "../../labels.ts";
import { useLoading, useSlice } from "../../loading.ts";
import { Empty, Loaded, Pager, Warnings } from "../../parts/frames.tsx";
import { Badge, Text } from "../../parts/marks.tsx";
import { type Columns, Table } from "../../parts/table.tsx";
import { href, type Route } from "../../router.ts";
import { Session } from "../../session.ts";
import { Decide, type Decision, subjectTo } from "./decide.tsx";

export const GROUP_OPTIONS: Record<Grouping | "", string> = {
  "": "Nothing",
  domain: "Domain",
  principal: "Person or group",
  owner: "Calendar's owner",
  unit: "Owner's unit",
  calendar: "Calendar",
  policy: "Policy",
};

function labelOf({ findings: [first], key }: Group, by: Grouping): string {
  if (!first || !key) return "Not known";
  if (by === "calendar") return (key !== first.owner && first.calendarName) || key;
  return by === "policy" ? POLICY_LABELS[first.policy] : by === "unit" ? key : describePrincipal(key);
}

function filterFor(key: string, by: Grouping): Query {
  if (by === "owner" || by === "unit") return { calendar: `${by}:${key}` };
  return by === "domain" ? { principal: key } : { [by]: key };
}

/** Counts all the findings that match, and decides a whole group at once. */
export function FindingGroups({
  by,
  filter,
  query,
}: {
  by: Grouping;
  filter: Query;
  query: Route["query"];
}): JSX.Element {
  const search = { ...filter, ...queryToGroup(by) };
  const loading = useLoading(withQuery("findings", search), () => api.all("GET /v1/findings", search), {});
  const [first] = loading.data ?? [];
  const page = useSlice(groupFindings(loading.data?.flatMap(({ items }) => items) ?? [], by), 25);
  const [asked, setAsked] = useState<{ decision: Decision; findings: FindingView[] }>();
  const [outcome, setOutcome] = useState("");
  const mayDecide = useContext(Session).admin && !filter.at;
  const decisions: Decision[] = [
    filter.state === "accepted" ? "Withdraw" : "Accept",
    "Lower to free/busy",
    "Remove",
  ];
  const Decisions = (group: Group): JSX.Element => (
    <div class="row">
      {decisions.map((decision) => {
        const findings = subjectTo(decision, group.own);
        return (
          <button
            key={decision}
            type="button"
            class="small"
            aria-label={`${decision}: ${labelOf(group, by)}`}
            disabled={findings.length === 0}
            onClick={() => setAsked({ decision, findings })}
          >
            {decision}…
          </button>
        );
      })}
    </div>
  );
  const columns: Columns<Group> = {
    [GROUP_OPTIONS[by]]: (group) => {
      const label = <Text>{labelOf(group, by)}</Text>;
      return group.key ? (
        <a href={href(["findings"], { ...query, by: undefined, ...filterFor(group.key, by) })}>{label}</a>
      ) : (
        label
      );
    },
    Findings: ({ counts }) =>
      SEVERITIES.toReversed().map(
        (each) =>
          counts[each] > 0 && (
            <>
              <Badge key={each} tone={each}>{`${counts[each]} ${each}`}</Badge>{" "}
            </>
          ),
      ),
    Calendars: ({ calendarCount }) => calendarCount,
    ...(mayDecide && { Decide: Decisions }),
  };
  const close = (): void => {
    setAsked(undefined);
    loading.reload();
  };
  return (
    <>
      <div role="status">{outcome && <p class="notice success">{outcome}</p>}</div>
      <Warnings warnings={first?.warnings} />
      <Loaded of={loading}>
        {() =>
          page.items.length > 0 ? (
            <Table rows={page.items} columns={columns} />
          ) : (
            <Empty>{first && describeEmpty("No finding matches.", first)}</Empty>
          )
        }
      </Loaded>
      <Pager of={page} label="groups of findings" />
      {asked && <Decide {...asked} onDone={setOutcome} onClose={close} />}
    </>
  );
}
