import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import type { AlertView } from "#api/contract/replies/alerts";
import { addressOf, isGroup } from "#core/groups/group-id";
import { plural } from "#core/text";
import { api } from "../api.ts";
import { usePages, useTask } from "../loading.ts";
import { Choice, Form } from "../parts/form.tsx";
import { Card, Heading, Problem } from "../parts/frames.tsx";
import { Badge, Text, Time } from "../parts/marks.tsx";
import { type Columns, PagedTable } from "../parts/table.tsx";
import { go, href, type Route } from "../router.ts";
import { Session } from "../session.ts";

const STATE_OPTIONS = {
  "": "Any",
  pending: "Pending",
  failed: "Failed",
  delivered: "Delivered",
  skipped: "Not told",
};

export function Alerts({ query }: Route): JSX.Element {
  const { admin, people } = useContext(Session);
  const alerts = usePages("GET /v1/alerts", { state: query.state }, 25);
  const { busy, error, run } = useTask();
  const retry = (id: string): void =>
    run(() => api.write("POST /v1/alerts/{id}/retry", { id }).then(alerts.reload));
  const test = (): void => run(() => api.write("POST /v1/alerts/test", {}, {}).then(alerts.reload));
  const columns: Columns<AlertView> = {
    When: ({ createdAt }) => <Time at={createdAt} />,
    Severity: ({ severity }) => <Badge>{severity}</Badge>,
    Alert: ({ calendarId, version, summary }) => (
      <span class="summary">
        <Text>{summary}</Text>{" "}
        {calendarId && isGroup(calendarId) && people && (
          <a href={href(["groups", addressOf(calendarId)])}>History</a>
        )}
        {calendarId && !isGroup(calendarId) && !calendarId.endsWith(".invalid") && (
          <a href={href(["calendars", calendarId], { version: version ?? undefined })}>History</a>
        )}
      </span>
    ),
    To: ({ destination, recipient, toOwner }) => (
      <>
        <span class="whole">{destination}</span>
        <div class="quiet">
          <Text>{toOwner ? `the owner${recipient ? `, ${recipient}` : ""}` : (recipient ?? "")}</Text>
        </div>
      </>
    ),
    Delivery: ({ id, state, attempts, lastError, nextAttemptAt, foldedInto }) => (
      <>
        <Badge tone={state}>{state === "skipped" ? "not told" : state}</Badge>{" "}
        {admin && (state === "pending" || state === "failed") && (
          <button type="button" class="small" disabled={busy} onClick={() => retry(id)}>
            Retry
          </button>
        )}
        {foldedInto && (
          <div class="quiet">
            One of {plural(foldedInto.alertCount, "alert")} in “<Text>{foldedInto.summary}</Text>”
          </div>
        )}
        {lastError && (
          <div class="quiet">
            {attempts > 0 && `${plural(attempts, "attempt")}; `}
            <Text>{lastError}</Text>
          </div>
        )}
        {nextAttemptAt && attempts > 0 && (
          <div class="quiet">
            Next <Time at={nextAttemptAt} />
          </div>
        )}
      </>
    ),
  };
  return (
    <>
      <Heading title="Alerts">
        {admin && (
          <button type="button" class="aside" disabled={busy} onClick={test}>
            Send a test
          </button>
        )}
      </Heading>
      <Card>
        <Problem>{error}</Problem>
        <Form values={query} onSubmit={(values) => go(["alerts"], values)}>
          <Choice label="Delivery" name="state" value={query.state} options={STATE_OPTIONS} />
          <button type="submit">Filter</button>
        </Form>
        <PagedTable
          of={alerts}
          label="alerts"
          columns={columns}
          empty="No alert matches. They appear here when sharing changes, for each destination in aclwatch.yaml."
        />
      </Card>
    </>
  );
}
