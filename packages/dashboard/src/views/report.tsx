import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { failureOf } from "#core/report/report";
import { plural } from "#core/text";
import { downloadReport } from "../download.ts";
import { instantOf } from "../labels.ts";
import { useTask } from "../loading.ts";
import { DayField } from "../parts/day-field.tsx";
import { Form, type Values } from "../parts/form.tsx";
import { Card, Heading, Problem } from "../parts/frames.tsx";
import type { Route } from "../router.ts";

/** The first day of the quarter before this one, where the viewer is. */
function lastQuarterStart(): string {
  const today = new Date();
  const month = today.getMonth() - (today.getMonth() % 3) - 3;
  return new Date(Date.UTC(today.getFullYear(), month)).toISOString().slice(0, 10);
}

export function Report({ query }: Route): JSX.Element {
  const { busy, error, run } = useTask();
  const [rows, setRows] = useState(0);
  const download = async ({ since, until }: Values): Promise<void> => {
    if (!since) throw new Error("Give the period's first day.");
    setRows(0);
    const period = { since: instantOf(since, "start"), until: instantOf(until, "end") };
    const failure = failureOf(await downloadReport(period, (more) => setRows((count) => count + more)));
    if (failure) throw new Error(failure);
  };
  return (
    <>
      <Heading title="Report" />
      <Card>
        <p>
          One page for an auditor, to keep or print: what was covered, outsiders' access, serious changes,
          acceptances, what aclwatch changed, and a check of the history. Without a last day, it runs until
          now.
        </p>
        <Form values={query} onSubmit={(values) => run(() => download(values))}>
          <DayField label="From" name="since" value={query.since ?? lastQuarterStart()} />
          <DayField label="To" name="until" value={query.until} />
          <button type="submit" class="primary" disabled={busy}>
            {busy ? `${plural(rows, "row")} so far…` : "Download report"}
          </button>
        </Form>
        <Problem>{error}</Problem>
      </Card>
    </>
  );
}
