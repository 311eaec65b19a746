// From today's sharing to a config file, and from a config file to what it would do.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { checkConfig, describeCheck, intentsInYaml, type Whole, walkAll } from "#api/client/intents";
import type { EffectView } from "#api/contract/replies/intents";
import { idTyped } from "#core/calendars/typed-calendar";
import { decodeText, plural } from "#core/text";
import { api } from "../../api.ts";
import { save } from "../../download.ts";
import { useSlice, useTask } from "../../loading.ts";
import { problemOfCalendar } from "../../parts/calendar-field.ts";
import { Field, FileField, Form } from "../../parts/form.tsx";
import { Card, Pager, Problem, Warnings } from "../../parts/frames.tsx";
import { Table } from "../../parts/table.tsx";
import { findingColumns } from "../findings/columns.tsx";

const MAX_BYTES = 4 * 1024 * 1024;
const VERBS = { opened: "Open", changed: "Change", accepted: "Change", closed: "Close" };

export function ExportIntents(): JSX.Element {
  const { busy, error, run } = useTask();
  const [{ count, outcome, warnings }, setState] = useState({
    count: 0,
    outcome: "",
    warnings: [] as string[],
  });
  const download = async (calendar: string): Promise<void> => {
    setState({ count: 0, outcome: "", warnings: [] });
    const whole = await walkAll(
      (paging) => api.get("GET /v1/policy/export", { calendar, ...paging }),
      (more) => setState((old) => ({ ...old, count: old.count + more })),
    );
    if (whole.items.length === 0)
      throw new Error("That selects no calendar that is watched and has been read.");
    const written = intentsInYaml(whole.items, [calendar]);
    save("aclwatch-intents.yaml", new Blob([written.text], { type: "application/yaml" }));
    setState({
      ...whole,
      count: 0,
      outcome: `Wrote ${plural(whole.items.length, "calendar")} as ${plural(written.count, "intent")}.`,
    });
  };
  return (
    <Card title="Write today's sharing as intents">
      <Form onSubmit={({ calendar = "*" }) => run(() => download(idTyped(calendar)))}>
        <Field
          label="Calendars"
          name="calendar"
          placeholder="All, or unit:/Sales"
          problemOf={problemOfCalendar}
        />
        <button type="submit" disabled={busy}>
          Download
        </button>
      </Form>
      <Problem>{error}</Problem>
      <Warnings warnings={warnings} />
      <p role="status">{busy ? `Looked at ${plural(count, "calendar")}…` : outcome}</p>
    </Card>
  );
}

export function CheckConfig(): JSX.Element {
  const { busy, error, run } = useTask();
  const [count, setCount] = useState(0);
  const [checked, setChecked] = useState<Whole<EffectView>>();
  const page = useSlice(checked?.items ?? [], 25);
  const check = async (file: File): Promise<void> => {
    setChecked(undefined);
    setCount(0);
    if (file.size > MAX_BYTES) throw new Error(`${file.name} is over the limit of 4 MiB.`);
    const text = decodeText(new Uint8Array(await file.arrayBuffer()));
    setChecked(await checkConfig(api, text, (more) => setCount((done) => done + more)));
  };
  return (
    <Card title="Check a config before it is deployed">
      <p class="quiet">The file is sent to aclwatch, which stores nothing of it.</p>
      <FileField
        label="The config, or a file with only its policy"
        disabled={busy}
        onFile={(file) => run(() => check(file))}
      />
      <Problem>{error}</Problem>
      <Warnings warnings={checked?.warnings} />
      <p role="status">
        {busy ? `Looked at ${plural(count, "calendar")}…` : checked && describeCheck(checked)}
      </p>
      {page.items.length > 0 && (
        <Table<EffectView>
          rows={page.items}
          columns={{ Would: ({ change }) => VERBS[change], ...findingColumns }}
        />
      )}
      <Pager of={page} label="findings" />
    </Card>
  );
}
