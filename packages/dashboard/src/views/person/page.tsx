import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import type { AccessView } from "#api/queries/schemas";
import { GAP_LABELS } from "#core/calendars/gap-labels";
import { bareAddress } from "#core/identity/typed-address";
import { instantOf, roleLabel } from "../../labels.ts";
import { usePages } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Field, Form } from "../../parts/form.tsx";
import { Card, Empty, Heading } from "../../parts/frames.tsx";
import { GroupPath } from "../../parts/group-marks.tsx";
import { Badge, CalendarLink, Text, Time } from "../../parts/marks.tsx";
import { stretchColumns } from "../../parts/stretches.tsx";
import { type Columns, PagedTable } from "../../parts/table.tsx";
import { go, href, type Route } from "../../router.ts";
import { Session } from "../../session.ts";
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
  Through: ({ via, ruleId, through }) => (
    <>
      {through?.length ? (
        <>
          In <GroupPath through={through} />
        </>
      ) : (
        VIA_WORDS.get(via)
      )}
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

export function Person({ path: [, who], query: { on, since } }: Route): JSX.Element {
  return (
    <>
      <Heading title={who ?? "People"}>
        {who && !on && !since && /.@/.test(who) && <RemoveEverywhere who={who} />}
        {who && (
          <p>
            <a href={href(["changes"], { principal: who })}>Changes to their access</a>
            {/^[^*:@]+@/.test(who) && (
              <>
                {" · "}
                <a href={href(["changes"], { actor: who })}>Changes that they made</a>
              </>
            )}
            {isDomain(who) && (
              <>
                {" · "}
                <a href={href(["people", `*@${who.replace("domain:", "")}`], { on, since })}>
                  Everyone in this domain
                </a>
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
          <Field
            label="Address, domain, *@domain or “public”"
            name="who"
            type="search"
            value={who}
            required
          />
          <DayField label="At the end of (optional)" name="on" value={on} />
          <DayField label="Or at any time since (optional)" name="since" value={since} />
          <button type="submit">Look up</button>
        </Form>
        {who && since ? (
          <Stretches who={who} since={since} until={on} />
        ) : who ? (
          <Reach who={who} on={on} />
        ) : (
          <Empty>Type an address to see which calendars it can see, now or on a past day.</Empty>
        )}
      </Card>
    </>
  );
}

function isDomain(who: string): boolean {
  return /^(domain:)?[^@:]+\.[^@:]+$/.test(who);
}

function Stretches({
  who,
  since,
  until,
}: {
  who: string;
  since: string;
  until: string | undefined;
}): JSX.Element {
  const period = { since: instantOf(since, "start"), until: instantOf(until, "end") };
  const access = usePages<AccessView>("v1/access", { principal: who, ...period }, 50);
  const { Can: Could, Through } = columns;
  const Calendar = ({ calendarId, calendarName }: AccessView): JSX.Element => (
    <CalendarLink id={calendarId} name={calendarName} />
  );
  return (
    <PagedTable
      of={access}
      label="calendars"
      columns={{ Calendar, Could, Through, ...stretchColumns }}
      empty="No rule gave them access in that time."
    />
  );
}

function Reach({ who, on }: { who: string; on: string | undefined }): JSX.Element {
  const { people } = useContext(Session);
  const access = usePages<AccessView>("v1/access", { principal: who, at: instantOf(on, "end") }, 50);
  return (
    <PagedTable
      of={access}
      label="calendars"
      columns={columns}
      empty={
        isDomain(who)
          ? "No rule gives the domain as a whole access. People and groups in it may have rules of their own."
          : people
            ? "No rule gives them access, directly or through a group that is known. Try another day."
            : "No rule gives them access. Try a group that they are in, or another day."
      }
    />
  );
}
