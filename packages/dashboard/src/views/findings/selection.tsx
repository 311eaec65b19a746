import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { FindingView } from "#api/contract/replies/findings";
import type { Page } from "../../api.ts";
import type { Loading } from "../../loading.ts";
import { Badge } from "../../parts/marks.tsx";
import { Session } from "../../session.ts";
import { Decide, type Decision, subjectTo } from "./decide.tsx";

/** It holds what the admin judges by, so a finding that changes under a tick loses the tick. */
function keyOf({ calendarId, ruleId, role, outsiderCount, deniedCount, acceptance }: FindingView): string {
  return JSON.stringify([calendarId, ruleId, role, outsiderCount, deniedCount, acceptance?.id]);
}

/** Lets an admin choose among a page's findings. `tick` renders a row's first cell, and `toolbar` has the decisions. */
export function useSelection(
  { data, reload }: Loading<Page<FindingView>>,
  accepted: boolean,
): { toolbar: JSX.Element | null; tick(finding: FindingView): JSX.Element } {
  const [keys, setKeys] = useState<string[]>([]);
  // The dialog keeps the findings that it was opened with, while the list behind it goes on refreshing.
  const [asked, setAsked] = useState<{ decision: Decision; findings: FindingView[] }>();
  const [outcome, setOutcome] = useState("");
  const { admin } = useContext(Session);
  if (!admin) return { toolbar: null, tick: ({ severity }) => <Badge>{severity}</Badge> };

  const all = data?.items ?? [];
  const chosen = all.filter((finding) => keys.includes(keyOf(finding)));
  const choose = (findings: FindingView[], text = ""): void => {
    setKeys(findings.map(keyOf));
    setOutcome(text);
  };
  const tick = (finding: FindingView): JSX.Element => (
    <label class="check">
      <input
        type="checkbox"
        aria-label={`Select ${finding.ruleId} on ${finding.calendarName ?? finding.calendarId}`}
        checked={chosen.includes(finding)}
        onChange={({ currentTarget }) =>
          choose(currentTarget.checked ? [...chosen, finding] : chosen.filter((other) => other !== finding))
        }
      />
      <Badge>{finding.severity}</Badge>
    </label>
  );
  const button = (decision: Decision, findings = subjectTo(decision, chosen)): JSX.Element => (
    <button
      type="button"
      class="small"
      disabled={findings.length === 0}
      onClick={() => setAsked({ decision, findings })}
    >
      {decision}…
    </button>
  );
  const close = (): void => {
    setAsked(undefined);
    reload();
  };
  const toolbar = (
    <>
      <div role="status">{outcome && <p class="notice success">{outcome}</p>}</div>
      {all.length > 0 && (
        <div class="toolbar">
          <label class="check">
            <input
              type="checkbox"
              aria-label="Select all on this page"
              checked={chosen.length === all.length}
              indeterminate={chosen.length > 0 && chosen.length < all.length}
              onChange={({ currentTarget }) => choose(currentTarget.checked ? all : [])}
            />
            {chosen.length > 0 ? `${chosen.length} selected` : "Select all on this page"}
          </label>
          {button(accepted ? "Withdraw" : "Accept")}
          {button("Lower to free/busy")}
          {button("Remove")}
        </div>
      )}
      {asked && <Decide {...asked} onDone={(text) => choose([], text)} onClose={close} />}
    </>
  );
  return { toolbar, tick };
}
