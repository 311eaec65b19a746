// Below one account's events: what may be related, and the way back.
import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import { type Incident, investigate, wayBack } from "#api/client/incident";
import type { EventView } from "#api/contract/replies/queries";
import { describeEmpty } from "#core/unknowns/verdict";
import { api } from "../api.ts";
import { instantOf } from "../labels.ts";
import { useLoading, useSlice } from "../loading.ts";
import { Card, Empty, Loaded, Pager } from "../parts/frames.tsx";
import { Text } from "../parts/marks.tsx";
import { type Columns, Table } from "../parts/table.tsx";
import type { Route } from "../router.ts";
import { Session } from "../session.ts";
import { PlanDialog } from "../undo/plan-dialog.tsx";
import type { Job } from "../undo/plans.ts";

interface Props {
  actor: string;
  query: Route["query"];
  columns: Columns<EventView>;
}

export function AccountCard({ query, ...props }: Props): JSX.Element {
  const since = instantOf(query.since, "start");
  const until = instantOf(query.until, "end");
  return (
    <Card title="What may be related">
      {since ? (
        <Related {...props} load={() => investigate(api, props.actor, since, until)} />
      ) : (
        <Empty>Choose a first day to see that, and to take the account's changes back.</Empty>
      )}
    </Card>
  );
}

function Related({
  actor,
  columns,
  load,
}: Omit<Props, "query"> & { load(): Promise<Incident> }): JSX.Element {
  const incident = useLoading("incident", load, {});
  const page = useSlice(incident.data?.related.toReversed() ?? [], 10);
  const [asked, setAsked] = useState<{ withRelated: boolean }>();
  const find = async (): Promise<Job> => {
    const fresh = await load();
    const { notes, targets } = wayBack(fresh, asked?.withRelated ?? false);
    return { targets, notes: async () => [fresh.warnings, notes] };
  };
  return (
    <>
      <Loaded of={incident}>
        {(found) =>
          page.items.length > 0 ? (
            <Table rows={page.items} columns={{ ...columns, Why: ({ related }) => <Text>{related}</Text> }} />
          ) : (
            <Empty>{describeEmpty("Nothing else that aclwatch has seen seems related.", found)}</Empty>
          )
        }
      </Loaded>
      <Pager of={page} label="related events" />
      {useContext(Session).admin && (
        <div class="row">
          <button type="button" onClick={() => setAsked({ withRelated: false })}>
            Take back their changes…
          </button>
          <button
            type="button"
            disabled={page.items.length === 0}
            onClick={() => setAsked({ withRelated: true })}
          >
            Take back the related ones too…
          </button>
        </div>
      )}
      {asked && (
        <PlanDialog
          title={`Take back the changes of ${actor}`}
          find={find}
          onClose={() => setAsked(undefined)}
        />
      )}
    </>
  );
}
