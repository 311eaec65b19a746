import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import { describeShared } from "#api/client/survey";
import type { AccessView } from "#api/contract/replies/queries";
import { GAP_LABELS } from "#core/calendars/gap-labels";
import { bareAddress } from "#core/identity/typed-address";
import type { Query } from "../../api.ts";
import { instantOf, roleLabel } from "../../labels.ts";
import { useAll, usePages, useSlice } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Field, Form } from "../../parts/form.tsx";
import { Card, Empty, Heading, Loaded, Pager } from "../../parts/frames.tsx";
import { GroupPath } from "../../parts/group-marks.tsx";
import { Badge, CalendarLink, Text, Time } from "../../parts/marks.tsx";
import { stretchColumns } from "../../parts/stretches.tsx";
import { type Columns, PagedTable, Table } from "../../parts/table.tsx";
import { go, href, type Route } from "../../router.ts";
import { Session } from "../../session.ts";
import { Offboard } from "./offboard.tsx";
import { RemoveEverywhere } from "./remove.tsx";

const VIA_WORDS = new Map([
  ["user", "Their own rule"],
  ["group", "The group's rule"],
  ["domain", "Their domain"],
  ["default", "The public"],
]);

const columns = {
  Calendar: ({ calendarId, calendarName, gap }) => (
    <>
      <CalendarLink id={calendarId} name={calendarName} />{" "}
      {gap && <Badge tone="medium">{GAP_LABELS[gap.cause]}</Badge>}
    </>
  ),
  Can: ({ role }) => roleLabel(role),
  Through: ({ via, ruleId, through, paths = through && [through] }) => (
    <>
      {paths?.map((path) => (
        <div key={path.join()}>
          In <GroupPath through={path} />
        </div>
      )) ?? VIA_WORDS.get(via)}
      <div class="quiet">
        <Text>{ruleId}</Text>
      </div>
    </>
  ),
  Since: ({ since, through }) => (
    <>
      <Time at={since} />
      {through?.length ? <div class="quiet">for the group; they may have joined later</div> : null}
    </>
  ),
} satisfies Columns<AccessView>;

export function Person({ path: [, who], query }: Route): JSX.Element {
  const { on, since } = query;
  const at = instantOf(on, "end") ?? query.at;
  return (
    <>
      <Heading title={who ?? "People"}>
        {who && !at && !since && /.@/.test(who) && (
          <div class="row">
            <Offboard who={who} />
            <RemoveEverywhere who={who} />
          </div>
        )}
        {who && (
          <p>
            <a href={href(["changes"], { principal: who })}>Changes to their access</a>
            {/^[^*:@]+@/.test(who) && (
              <>
                {" · "}
                <a href={href(["changes"], { actor: who })}>Changes that they made</a>
                {" · "}
                <a href={href(["timeline"], { actor: who })}>If the account was stolen</a>
              </>
            )}
          </p>
        )}
      </Heading>
      <Card>
        <Form
          values={{ who, on, since }}
          onSubmit={({ who = "", ...days }) => go(["people", bareAddress(who)], days)}
        >
          <Field label="Address, domain or “public”" name="who" type="search" value={who} required />
          <DayField label="At the end of (optional)" name="on" value={on} />
          <DayField label="Or at any time since (optional)" name="since" value={since} />
          <button type="submit">Look up</button>
        </Form>
        {who ? (
          <Reach who={who} when={since ? { since: instantOf(since, "start"), until: at } : { at }} />
        ) : (
          <Empty>Type an address to see which calendars it can see, now or on a past day.</Empty>
        )}
      </Card>
    </>
  );
}

const { Can: Could, Through } = columns;
const periodColumns: Columns<AccessView> = {
  Calendar: ({ calendarId, calendarName }) => <CalendarLink id={calendarId} name={calendarName} />,
  Could,
  Through,
  ...stretchColumns,
};

/** What is theirs comes first. What everyone has is summed up below it. */
function Reach({ who, when }: { who: string; when: Query }): JSX.Element {
  const { people } = useContext(Session);
  const theirs = usePages("GET /v1/access", { principal: who, ...when, shared: false }, 50);
  const shared = useAll("GET /v1/access", { principal: who, ...when, shared: true });
  const page = useSlice(shared.data ?? [], 50);
  const shown = when.since ? periodColumns : columns;
  const empty = `No rule ${when.since ? "named" : "names"} them${people ? ", or a known group of theirs" : ". Try a group that they are in"}.`;
  return (
    <>
      {typeof when.at === "string" && (
        <p class="quiet">
          As it was on <Time at={when.at} />.
        </p>
      )}
      <PagedTable of={theirs} label="calendars" columns={shown} empty={empty} />
      {!theirs.error && (
        <Loaded of={shared}>
          {(all) =>
            all.length > 0 && (
              <>
                {describeShared(all).map((line) => (
                  <p key={line}>
                    <Text>{line}</Text>
                  </p>
                ))}
                <details>
                  <summary>List what everyone has</summary>
                  <Table rows={page.items} columns={shown} />
                  <Pager of={page} label="calendars that everyone has" />
                </details>
              </>
            )
          }
        </Loaded>
      )}
    </>
  );
}
