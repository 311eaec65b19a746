import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { FindingView } from "#api/contract/replies/findings";
import type { AclView } from "#api/contract/replies/history";
import type { Rule } from "#core/calendars/rule";
import { isOutsider } from "#core/identity/domain";
import { bareAddress } from "#core/identity/typed-address";
import { plural } from "#core/text";
import { instantOf, roleLabel } from "../../labels.ts";
import { useAll, useApi, useSlice } from "../../loading.ts";
import { DayField } from "../../parts/day-field.tsx";
import { Form } from "../../parts/form.tsx";
import { Card, Empty, Loaded, Pager, Problem, Warnings } from "../../parts/frames.tsx";
import { Grantee, Time } from "../../parts/marks.tsx";
import { Table } from "../../parts/table.tsx";
import { go, href } from "../../router.ts";
import { ownGroup, Session } from "../../session.ts";
import { FindingLink } from "../findings/columns.tsx";
import { OpenGroup } from "../group/members.tsx";
import type { CalendarProps } from "./props.ts";
import { Restore } from "./restore.tsx";

const PAGE = 25;

export function Access({ calendar, query }: CalendarProps): JSX.Element {
  const { id, version: latest } = calendar;
  const { people } = useContext(Session);
  const moment = query.version ? { version: query.version } : { at: instantOf(query.on, "end") };
  const acl = useApi("GET /v1/calendars/{id}/acl", { id, ...moment }, { after: latest });
  const shown = acl.data?.version ?? Number(query.version ?? latest);
  const past = Boolean(query.on) || shown < latest;
  const slide = (event: Event): void =>
    location.replace(href(["calendars", id], { version: (event.target as HTMLInputElement).value }));
  return (
    <Card
      title={past ? "Who had access" : "Who has access"}
      aside={past && <a href={href(["calendars", id])}>Back to now</a>}
    >
      <div class="travel">
        {latest > 1 && (
          <label class="slider">
            <span>
              Version {shown} of {latest}
            </span>
            <input type="range" min={1} max={latest} value={Number(query.version ?? shown)} onInput={slide} />
          </label>
        )}
        <Form values={{ on: query.on }} onSubmit={({ on }) => go(["calendars", id], { on })}>
          <DayField label="At the end of" name="on" value={query.on} />
          <button type="submit">Show</button>
        </Form>
      </div>
      <Loaded of={acl}>
        {(data) => (
          <>
            <Warnings warnings={data.warnings} />
            <p class="quiet">
              {plural(data.rules.length, "rule")}, first seen <Time at={data.observedAt} />.
            </p>
            {past ? <Rules acl={data} at={moment.at ?? data.observedAt} /> : <PresentRules acl={data} />}
            {people && <p class="quiet">Super administrators can see every event, whatever the rules say.</p>}
          </>
        )}
      </Loaded>
      {acl.data && <Restore calendar={calendar} version={acl.data.version} />}
    </Card>
  );
}

function PresentRules({ acl }: { acl: AclView }): JSX.Element {
  const calendar = acl.calendarId;
  const options = { live: true, after: acl.version };
  const open = useAll("GET /v1/findings", { calendar }, options);
  const accepted = useAll("GET /v1/findings", { calendar, state: "accepted" }, options);
  const error = open.error ?? accepted.error;
  return (
    <>
      <Problem>{error && `Findings may be missing below. ${error.message}`}</Problem>
      <Rules acl={acl} findings={[...(accepted.data ?? []), ...(open.data ?? [])]} />
    </>
  );
}

interface RulesProps {
  acl: AclView;
  /** The time whose members a group opens to, or undefined for now. */
  at?: string;
  findings?: FindingView[];
}

function Rules({ acl: { calendarId, rules }, at, findings = [] }: RulesProps): JSX.Element {
  const session = useContext(Session);
  const [search, setSearch] = useState("");
  const viewpoint = { config: session, calendarId, self: session.serviceAccount ?? undefined };
  const distance = ({ scope: { value } }: Rule): number =>
    value === undefined ? 2 : Number(isOutsider(value, viewpoint));
  const wanted = bareAddress(search).trim().toLowerCase();
  const matching = rules.filter(({ id }) => id.includes(wanted)).sort((a, b) => distance(b) - distance(a));
  const page = useSlice(matching, PAGE);
  const findingOf = new Map(findings.map((finding) => [finding.ruleId, finding]));
  const columns = {
    Who: ({ scope }: Rule) => <Grantee scope={scope} calendarId={calendarId} />,
    Can: ({ role }: Rule) => roleLabel(role),
    ...(findings.length > 0 && { Finding: ({ id }: Rule) => <FindingLink of={findingOf.get(id)} /> }),
  };
  const members = ({ scope }: Rule): JSX.Element | undefined => {
    const address = ownGroup(scope, session);
    return address ? <OpenGroup key={address} address={address} at={at} /> : undefined;
  };
  return (
    <>
      {rules.length > PAGE && (
        <label>
          <span>Find someone</span>
          <input type="search" value={search} onInput={(event) => setSearch(event.currentTarget.value)} />
        </label>
      )}
      {matching.length > 0 ? (
        <Table rows={page.items} columns={columns} below={members} />
      ) : (
        <Empty>No rule names them. Try fewer letters.</Empty>
      )}
      <Pager of={page} label="rules" />
    </>
  );
}
