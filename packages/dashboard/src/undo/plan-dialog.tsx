import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import { FINDING_OUT } from "#api/client/apply";
import { OUTCOME_UNKNOWN } from "#core/api-retry";
import { nameOf } from "#core/history/describe-change";
import { plural } from "#core/text";
import type { Step } from "#core/undo/action";
import { UNDO_IS_OFF } from "#core/undo/switched-off";
import { useSlice } from "../loading.ts";
import { Dialog } from "../parts/dialog.tsx";
import { Pager, Problem, Warnings } from "../parts/frames.tsx";
import { Badge, CalendarLink, Difference, Text } from "../parts/marks.tsx";
import { type Columns, Table } from "../parts/table.tsx";
import { Session } from "../session.ts";
import { type Entry, hasRelated, isUnwatched, isWaiting, type Job, type Plans, usePlans } from "./plans.ts";

const KINDS = { insert: "granted", update: "changed", delete: "revoked", transfer: "granted" } as const;
const LABELS = { insert: "add", update: "change", delete: "remove", transfer: "hand the calendar over:" };

/** A step, or else the failure of a whole calendar. */
type Row = { entry: Entry; step?: Step };

const columns: Columns<Row> = {
  Calendar: ({ entry }) => <CalendarLink id={entry.calendarId} name={entry.calendarName ?? null} />,
  Step: ({ entry, step }) =>
    step ? (
      <Difference
        change={{ ...step, kind: KINDS[step.op] }}
        calendarId={entry.calendarId}
        label={LABELS[step.op]}
      />
    ) : (
      <Text>{entry.error ?? ""}</Text>
    ),
  Status: ({ entry, step }) => (
    <>
      <Badge>{isUnknown(entry) ? "unknown" : (step?.status ?? "failed")}</Badge>
      <div class="quiet">
        <Text>{step?.detail ?? ""}</Text>
      </div>
    </>
  ),
};

/** Shows what would be written to the calendars that `find` names, and writes it if the admin agrees. */
export function PlanDialog({
  title,
  find,
  onClose,
}: {
  title: string;
  find(): Promise<Job>;
  onClose(): void;
}): JSX.Element {
  const { undo } = useContext(Session);
  const plans = usePlans(find);
  const [reason, setReason] = useState("");
  const { entries, progress, notes } = plans;
  const page = useSlice(rowsOf(entries), 10);
  const waiting = stepsOf(entries.filter(isWaiting)).length;
  const unwatched = entries.filter(isUnwatched).length;
  const related = entries
    .filter(hasRelated)
    .flatMap(({ plan }) => plan?.related.map(({ scope }) => nameOf(scope)) ?? []);
  const locked = progress?.verb === "Applying";
  return (
    <Dialog title={title} locked={locked} onClose={onClose}>
      {!undo && <Warnings warnings={[UNDO_IS_OFF]} />}
      <Warnings
        warnings={entries.flatMap(({ plan }) => (plan ? [plan.obstacle ?? [], plan.warnings].flat() : []))}
      />
      {unwatched > 0 && (
        <p>
          <button type="button" disabled={Boolean(progress)} onClick={plans.watch}>
            Watch {plural(unwatched, "calendar")} again, and plan anew
          </button>
        </p>
      )}
      {notes.map((warnings, index) => (
        <Warnings key={index} warnings={warnings} />
      ))}
      {page.items.length > 0 && <Table rows={page.items} columns={columns} />}
      <Pager of={page} label="steps" />
      {related.length > 0 && (
        <p>
          These stay, though they are for the same people under other addresses:{" "}
          <Text>{related.join(", ")}</Text>.{" "}
          <button type="button" class="small" disabled={Boolean(progress)} onClick={plans.includeRelated}>
            Include {plural(related.length, "more rule")}
          </button>
        </p>
      )}
      <div class="foot">
        <p role="status">{summarize(plans, undo)}</p>
        <Problem>{plans.error ?? (!progress && shortfall(plans))}</Problem>
        {undo && waiting > 0 && (
          <label>
            <span>Reason, for the record (optional)</span>
            <input value={reason} maxLength={500} onInput={(event) => setReason(event.currentTarget.value)} />
          </label>
        )}
        <div class="buttons">
          <button type="button" disabled={locked} onClick={onClose}>
            {undo && !isBegun(entries) ? "Cancel" : "Close"}
          </button>
          {undo && waiting > 0 && (
            <button
              type="button"
              class="primary"
              disabled={Boolean(progress)}
              onClick={() => plans.apply(reason.trim())}
            >
              Apply {plural(waiting, "step")}
            </button>
          )}
        </div>
      </div>
    </Dialog>
  );
}

function isUnknown({ error }: Entry): boolean {
  return error?.endsWith(OUTCOME_UNKNOWN) ?? false;
}

function stepsOf(entries: Entry[]): Step[] {
  return entries.flatMap(({ plan }) => plan?.steps ?? []);
}

function isBegun(entries: Entry[]): boolean {
  return entries.some(({ plan }) => plan?.applied);
}

/** What went wrong comes first, so that no later page hides it. */
function rowsOf(entries: Entry[]): Row[] {
  const order = [undefined, "failed", "skipped", "protected", "started", "planned", "done"];
  return entries
    .flatMap((entry): Row[] => [
      ...(entry.error ? [{ entry }] : []),
      ...[...(entry.plan?.steps ?? []), ...(entry.plan?.protected ?? [])].map((step) => ({ entry, step })),
    ])
    .sort((a, b) => order.indexOf(a.step?.status) - order.indexOf(b.step?.status));
}

function summarize({ entries, error, isFindingOut, progress }: Plans, undo: boolean): string {
  if (isFindingOut) return FINDING_OUT;
  if (progress)
    return progress.total > 1
      ? `${progress.verb}: ${progress.done} of ${plural(progress.total, "calendar")}…`
      : `${progress.verb}…`;
  const steps = stepsOf(entries);
  if (isBegun(entries)) {
    const done = `${steps.filter(({ status }) => status === "done").length} of ${plural(steps.length, "step")} done.`;
    return entries.some(({ plan }) => plan && !plan.finished)
      ? `${done} The rest goes on, even if you close this.`
      : done;
  }
  const calendars = plural(entries.filter(isWaiting).length, "calendar");
  if (entries.some(isWaiting))
    return `This ${undo ? "will" : "would"} change the sharing of ${calendars} at Google. Nobody gets a mail.`;
  const isHindered = error || entries.some(({ plan }) => !plan || plan.obstacle || plan.protected.length > 0);
  return isHindered ? "There is no step that aclwatch can take." : "aclwatch found nothing to change.";
}

/** Why the job is not, or will not be, all done. */
function shortfall({ entries, incomplete }: Plans): string {
  const unknown = entries.filter(isUnknown).length;
  const failed = entries.filter(({ error }) => error).length - unknown;
  const hindered = entries.filter(({ plan }) => plan?.obstacle && !plan.applied).length;
  const held = entries.flatMap(({ plan }) => plan?.protected ?? []);
  const missed = [...stepsOf(entries), ...held].filter(
    ({ status }) => status === "failed" || status === "skipped",
  ).length;
  const kept = held.filter(({ status }) => status === "protected").length;
  const causes = [
    incomplete && "calendars may be missing until a rebuild is through, so do this again then",
    failed > 0 && `${plural(failed, "calendar")} failed`,
    unknown > 0 && `the outcome for ${plural(unknown, "calendar")} is not known, and Apply finds it out`,
    hindered > 0 && `${plural(hindered, "calendar")} cannot be changed now`,
    missed > 0 && `${plural(missed, "step")} could not be taken`,
    kept > 0 && `${plural(kept, "protected rule")} will stay`,
  ].filter(Boolean);
  return causes.length > 0 ? `Not complete: ${causes.join("; ")}.` : "";
}
