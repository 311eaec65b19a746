import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { limitsOfPages } from "#api/client/limits";
import type { ChangeView } from "#api/contract/replies/history";
import { describeEmpty } from "#core/unknowns/verdict";
import { useApi, useSlice } from "../../loading.ts";
import { Field, Form } from "../../parts/form.tsx";
import { Card, Empty, Loaded, Pager } from "../../parts/frames.tsx";
import { Badge, Difference } from "../../parts/marks.tsx";
import { Table } from "../../parts/table.tsx";
import { go } from "../../router.ts";
import type { CalendarProps } from "./props.ts";

export function Comparison({ calendar: { id, version }, query }: CalendarProps): JSX.Element {
  const { from, to } = query;
  const bounds = { type: "number", required: true, min: 1, max: version } as const;
  return (
    <Card title="Compare two versions">
      <Form values={{ from, to }} onSubmit={(values) => go(["calendars", id], { ...query, ...values })}>
        <Field label="From" name="from" value={from ?? "1"} {...bounds} />
        <Field label="To" name="to" value={to ?? String(version)} {...bounds} />
        <button type="submit">Compare</button>
      </Form>
      {from && to && <Differences key={`${from} ${to}`} id={id} from={from} to={to} />}
    </Card>
  );
}

function Differences({ id, from, to }: { id: string; from: string; to: string }): JSX.Element {
  const diff = useApi("GET /v1/calendars/{id}/diff", { id, from, to });
  const page = useSlice(diff.data?.changes ?? [], 25);
  const top = useRef<HTMLDivElement>(null);
  useEffect(() => {
    top.current?.scrollIntoView({ block: "nearest" });
  }, []);
  const columns = {
    Change: (change: ChangeView) => <Difference change={change} calendarId={id} />,
    Severity: ({ severity }: ChangeView) => <Badge>{severity}</Badge>,
  };
  return (
    <div ref={top}>
      <Loaded of={diff}>
        {({ changes, nextCursor, ...moments }) => (
          <>
            {nextCursor && (
              <p class="notice">
                These are the first {changes.length.toLocaleString()}. aclwatch diff lists them all.
              </p>
            )}
            {changes.length > 0 ? (
              <Table rows={page.items} columns={columns} />
            ) : (
              <Empty>
                {describeEmpty(
                  "They have the same rules. The history shows what happened between them.",
                  limitsOfPages([moments.from, moments.to]),
                )}
              </Empty>
            )}
          </>
        )}
      </Loaded>
      <Pager of={page} label="differences" />
    </div>
  );
}
