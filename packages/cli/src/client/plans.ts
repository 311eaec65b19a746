// Asks for undo's plans, has them applied, and prints what came of them.

import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { pMapIterable } from "p-map";
import { applyPlan, doubtsAfter, FINDING_OUT, sendPlan } from "#api/client/apply";
import { CONCURRENCY, requireWithinLimit, stepsIn, type Target } from "#api/client/bulk";
import type { PlanView } from "#api/contract/replies/plans";
import { InputError, messageOf } from "#core/errors";
import { plural } from "#core/text";
import { MINUTE } from "#core/time";
import type { Step } from "#core/undo/action";
import { reasonOption } from "../input/arguments.ts";
import { withCalendarNames } from "../output/calendar-names.ts";
import { calendarColumn, fields } from "../output/columns.ts";
import { ownListing } from "../output/listing.ts";
import { type Column, type Format, formatOption, printItems } from "../output/print.ts";
import { Progress } from "../output/progress.ts";
import { note, type Style, warnFolded } from "../output/terminal.ts";
import { type Client, RefusedError } from "./client.ts";

const STATUS_STYLES: Partial<Record<Step["status"], Style>> = {
  done: "green",
  protected: "cyan",
  skipped: "yellow",
  failed: "red",
};
const PATIENCE = 10 * MINUTE;

export type Row = Step & { calendarId: string };

export const stepColumns: Column<Row>[] = [
  calendarColumn,
  ...fields("op", "ruleId", "before", "after"),
  { name: "status", value: (row) => row.status, style: (row) => STATUS_STYLES[row.status] },
  ...fields("detail"),
];

export interface Options {
  apply?: boolean;
  reason?: string;
  format: Format;
}

/** Adds the flags that every command with a plan has. */
export function planning(command: Command): Command {
  return command
    .option("--apply", "carry the plan out; without it, nothing is written")
    .addOption(reasonOption())
    .addOption(formatOption());
}

/** Asks for one calendar's plan. With `apply`, waits up to `PATIENCE` for its results. */
export async function planOrApply(
  client: Client,
  id: string,
  kind: Target["kind"] | "grant",
  body: object,
  { apply, reason }: Options,
): Promise<PlanView> {
  const request = { ...body, ...(reason && { reason }), ...(apply && { apply, requestId: randomUUID() }) };
  const send = (): Promise<PlanView> => sendPlan(client, id, kind, request);
  if (!apply) return send();
  for (const deadline = Date.now() + PATIENCE; ; ) {
    const plan = await applyPlan(send, () => note(`${id}: ${FINDING_OUT}`));
    if (plan.finished || Date.now() > deadline) return plan;
    const taken = plan.steps.filter(({ status }) => status !== "planned").length;
    note(`${id}: ${taken} of ${plural(plan.steps.length, "step")}`);
  }
}

/** Why the plans may not be, or have done, all that was asked. With `apply`, any shortfall sets the exit code. */
export function doubtsOf(plans: PlanView[], apply: boolean | undefined): string[] {
  const obstacles = plans.flatMap(({ calendarId, obstacle, watched }) =>
    obstacle
      ? `${obstacle} Nothing can be applied${watched ? "." : ` until you run: aclwatch watch ${calendarId}`}`
      : [],
  );
  const isDone = (plan: PlanView): boolean =>
    plan.remaining?.length === 0 &&
    plan.steps.every(({ status }) => status === "done") &&
    plan.protected.every(({ status }) => status !== "skipped");
  if (apply && !plans.every(isDone)) process.exitCode = 1;
  return [...obstacles, ...plans.flatMap((plan) => [...plan.warnings, ...(apply ? doubtsAfter(plan) : [])])];
}

/** `flags` are those that would apply the plans. `isWhole` is false if a calendar gave no plan. */
export async function report(
  plans: PlanView[],
  { apply, format }: Options,
  flags = "--apply",
  isWhole = true,
): Promise<void> {
  const rows = plans.flatMap(({ calendarId, ...plan }) =>
    [...plan.steps, ...plan.protected].map((step) => ({ calendarId, ...step })),
  );
  const doubts = doubtsOf(plans, apply);
  warnFolded(doubts);
  await printItems(withCalendarNames(ownListing([rows]), format), format, {
    columns: stepColumns,
    rows: (row) => [row],
  });

  const counts = [...Map.groupBy(rows, ({ status }) => status)].map(
    ([status, { length }]) => `${length} ${status}`,
  );
  const canApply = !apply && plans.some(({ obstacle, steps }) => !obstacle && steps.length > 0);
  if (rows.length > 0)
    note(
      `${plural(rows.length, "step")}: ${counts.join(", ")}.${canApply ? ` Nothing was written; add ${flags}.` : ""}`,
    );
  else if (isWhole)
    note(
      plans.length > 0 && doubts.length === 0
        ? "Nothing to do."
        : "Nothing to do, as far as aclwatch has seen.",
    );
  if (plans.some(({ finished }) => !finished))
    note("Some are still queued. `aclwatch actions` will show their end.");
}

/** Plans or applies on many calendars, and prints the steps. */
export async function planEach(client: Client, targets: Target[], options: Options): Promise<PlanView[]> {
  const plans = await collectPlans(client, targets, options);
  await report(plans, options, "--apply", plans.length === targets.length);
  return plans;
}

/** A calendar that fails is named and left out, and does not stop the others. */
export async function collectPlans(client: Client, targets: Target[], options: Options): Promise<PlanView[]> {
  requireWithinLimit(stepsIn(targets));
  const plans: PlanView[] = [];
  const progress = new Progress((done) => `${done} of ${plural(targets.length, "calendar")}`);
  const one = ({ body, calendarId, kind }: Target): Promise<PlanView | undefined> =>
    planOrApply(client, calendarId, kind, body, options).catch((error) => {
      // A refused token, or bad input that every calendar is sent alike, fails before any write, so stop at once.
      if (
        (error instanceof InputError && kind !== "amend") ||
        (error instanceof RefusedError && [401, 403].includes(error.status))
      )
        throw error;
      note(`${calendarId}: ${messageOf(error)}`);
      process.exitCode = 1;
      return undefined;
    });
  for await (const plan of pMapIterable(targets, one, { concurrency: CONCURRENCY })) {
    if (plan) plans.push(plan);
    progress.advance();
  }
  progress.end();
  return plans;
}
