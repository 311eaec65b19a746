import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { differing, type Whole, walkAll } from "#api/client/intents";
import type { AgreementsView, AgreementView, PolicyView } from "#api/contract/replies/intents";
import { abilityOf } from "#core/history/describe-change";
import { figure, plural } from "#core/text";
import { describeEmpty } from "#core/unknowns/verdict";
import { api } from "../../api.ts";
import { describePrincipal, describeSelectors, roleLabel } from "../../labels.ts";
import { useApi, useLoading, useSlice } from "../../loading.ts";
import { Card, Empty, Heading, Loaded, Pager, Warnings } from "../../parts/frames.tsx";
import { Badge, Text } from "../../parts/marks.tsx";
import { type Columns, Table } from "../../parts/table.tsx";
import { href, type Route } from "../../router.ts";
import { Differences, PlanButton } from "./differences.tsx";
import { CheckConfig, ExportIntents } from "./files.tsx";

type Intent = PolicyView["intents"][number];

export function Intents({ query }: Route): JSX.Element {
  const policy = useApi("GET /v1/policy", {});
  return (
    <>
      <Heading title="Intents">
        <p>How calendars should be shared, as the config says, and where Google differs.</p>
      </Heading>
      <Loaded of={policy}>
        {(data) =>
          data.intents.length + data.deny.length > 0 ? (
            <Standing policy={data} intent={query.intent} />
          ) : (
            <Card>
              <Empty>The config has no intents and no deny list. Start from today's sharing, below.</Empty>
            </Card>
          )
        }
      </Loaded>
      <ExportIntents />
      <CheckConfig />
    </>
  );
}

function Standing({ policy, intent }: { policy: PolicyView; intent: string | undefined }): JSX.Element {
  const [count, setCount] = useState(0);
  const read = (paging: object): Promise<AgreementsView> => api.get("GET /v1/policy/calendars", paging);
  const walked = useLoading("agreements", () => walkAll(read, (more) => setCount((done) => done + more)), {
    live: true,
  });
  const { items = [], warnings } = walked.data ?? {};
  if (intent && !policy.intents.some(({ name }) => name === intent))
    return (
      <Card>
        <Empty>
          There is no intent “<Text>{intent}</Text>”. <a href={href(["intents"])}>Show all intents</a>
        </Empty>
      </Card>
    );
  return (
    <>
      <Warnings warnings={warnings} />
      {policy.intents.length > 0 && <IntentList intents={policy.intents} walked={walked.data} />}
      {policy.deny.length > 0 && <DenyList deny={policy.deny} />}
      <Card
        title={intent ? `Differences from “${intent}”` : "Differences"}
        aside={<PlanButton of={items} intent={intent} onClose={walked.reload} />}
      >
        {intent && (
          <p>
            <a href={href(["intents"])}>Show all differences</a>
          </p>
        )}
        {!walked.data && count > 0 && <p class="quiet">Looked at {plural(count, "calendar")} so far.</p>}
        <Loaded of={walked}>
          {(whole) =>
            differing(items, intent).length > 0 ? (
              <Differences key={intent} of={items} intent={intent} named />
            ) : (
              <Empty>{describeEmpty("Google agreed when it was last asked.", whole)}</Empty>
            )
          }
        </Loaded>
      </Card>
    </>
  );
}

function IntentList({
  intents,
  walked,
}: {
  intents: Intent[];
  walked: Whole<AgreementView> | undefined;
}): JSX.Element {
  const page = useSlice(intents, 10);
  const byName = Map.groupBy(walked?.items.flatMap((each) => each.intents) ?? [], ({ name }) => name);
  const Agreeing = ({ name }: Intent): JSX.Element => {
    const own = byName.get(name) ?? [];
    const count = own.filter(({ agrees }) => agrees).length;
    if (!walked) return <span class="quiet">Counting…</span>;
    if (own.length === 0) return <Badge tone="medium">selects no calendar</Badge>;
    const text = `${figure(count)} of ${plural(own.length, "calendar")}`;
    return count === own.length ? (
      <span>{text}</span>
    ) : (
      <a href={href(["intents"], { intent: name })}>{text}</a>
    );
  };
  const columns: Columns<Intent> = {
    Intent: ({ name }) => <Text>{name}</Text>,
    Calendars: ({ calendars }) => <Text>{describeSelectors(calendars)}</Text>,
    Says: (each) => <Says intent={each} />,
    Agree: Agreeing,
  };
  return (
    <Card title="What is intended">
      <Table rows={page.items} columns={columns} />
      <Pager of={page} label="intents" />
    </Card>
  );
}

function Says({ intent: { others, permit, require } }: { intent: Intent }): JSX.Element {
  const lines = [
    ...require.map(
      ({ principal, role }) => `${describePrincipal(principal)} must be able to ${abilityOf(role)}.`,
    ),
    ...permit.map(({ principal, upTo }) => `${describePrincipal(principal)} may ${abilityOf(upTo)}.`),
  ].map((line) => (
    <div key={line}>
      <Text>{line}</Text>
    </div>
  ));
  return (
    <>
      {lines.length > 5 ? (
        <details>
          <summary>{plural(lines.length, "rule")}</summary>
          {lines}
        </details>
      ) : (
        lines
      )}
      <div class="quiet">{others === "deny" ? "Nobody else has access." : "Others may have access."}</div>
    </>
  );
}

function DenyList({ deny }: Pick<PolicyView, "deny">): JSX.Element {
  const page = useSlice(deny, 10);
  const columns: Columns<(typeof deny)[number]> = {
    Who: ({ principal }) => <Text>{describePrincipal(principal)}</Text>,
    Calendars: ({ calendars = ["*"] }) => <Text>{describeSelectors(calendars)}</Text>,
    "At most": ({ above = null }) => roleLabel(above),
    Reason: ({ reason = "" }) => <Text>{reason}</Text>,
  };
  return (
    <Card title="Who is denied">
      <Table rows={page.items} columns={columns} />
      <Pager of={page} label="denials" />
    </Card>
  );
}
