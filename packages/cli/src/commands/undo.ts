import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { pMapIterable } from "p-map";
import { applyPlan, doubtsAfter, FINDING_OUT } from "#api/client/apply";
import { oldestListing, type ReadAll, survey } from "#api/client/survey";
import type { ActionView, PlanView } from "#api/undo/schemas";
import { InputError, messageOf } from "#core/errors";
import { plural } from "#core/text";
import { MINUTE } from "#core/time";
import type { Step } from "#core/undo/action";
import { Client, calendarPath, RefusedError } from "../client/client.ts";
import { moment, PRINCIPAL_HELP, principal, role, roleArgument, wholeNumber } from "../input/arguments.ts";
import { CALENDAR_HELP, calendarId, optionalCalendarId } from "../input/calendars.ts";
import { withCalendarNames } from "../output/calendar-names.ts";
import { calendarColumn, csvOnly, fields } from "../output/columns.ts";
import { type Column, type Format, formatOption, printItems } from "../output/print.ts";
import { Progress } from "../output/progress.ts";
import { note, type Style, warnFolded } from "../output/terminal.ts";

const STATUS_STYLES: Partial<Record<Step["status"], Style>> = {
  done: "green",
  protected: "cyan",
  skipped: "yellow",
  failed: "red",
};
const PATIENCE = 10 * MINUTE;

type Row = Step & { calendarId: string };

const stepColumns: Column<Row>[] = [
  calendarColumn,
  ...fields("op", "ruleId", "before", "after"),
  { name: "status", value: (row) => row.status, style: (row) => STATUS_STYLES[row.status] },
  ...fields("detail"),
];

interface Options {
  apply?: boolean;
  format: Format;
}

export function undoCommands(program: Command): void {
  const planning = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .option("--apply", "carry the plan out; without it, nothing is written")
      .addOption(formatOption());

  planning("restore", "bring a calendar's sharing back to a version or a time")
    .argument("<id>", CALENDAR_HELP)
    .requiredOption("--to <version>", "a version's number, or a time such as yesterday", moment("--to"))
    .option("--from <version>", "refuse unless this is still the latest version", moment("--from"))
    .action(async (calendar: string, { to, from, ...options }: Options & { to: string; from?: string }) => {
      const id = await calendarId(calendar, "write");
      const plan = await planOrApply(new Client(), id, "restore", { version: to, from }, options);
      if (!/^\d+$/.test(to)) note(`${plan.summary}, which was in force at ${to}`);
      await report([plan], options, `--apply --from ${plan.version}`);
    });

  planning("grant", "add or change one rule")
    .argument("<id>", CALENDAR_HELP)
    .argument("<principal>", "an address, group:<address>, a domain or `public`", principal)
    .addArgument(roleArgument())
    .action(async (calendar: string, who: string, role: string, options: Options) => {
      const id = await calendarId(calendar, "write");
      const plan = await planOrApply(new Client(), id, "grant", { principal: who, role }, options);
      await report([plan], options);
      if (options.apply && plan.protected.length > 0) process.exitCode = 1;
    });

  planning("revoke", "remove a principal's own rules from every watched calendar")
    .argument("<principal>", PRINCIPAL_HELP, principal)
    .option("--calendar <id>", `only from one calendar: ${CALENDAR_HELP}`)
    .option("--to <role>", "lower them to this role, such as freeBusyReader, instead", role)
    .action(revoke);

  program
    .command("actions")
    .description("list what aclwatch has written to Google, newest first")
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit }: { format: Format; limit?: number }) => {
      const pages = new Client().pages<ActionView>("/v1/actions", {}, limit);
      await printItems<ActionView, ActionView & Row>(withCalendarNames(pages, format), format, {
        columns: [
          ...fields("createdAt", "summary"),
          ...stepColumns,
          ...csvOnly(fields("id", "finishedAt", "version")),
          ...fields("by"),
        ],
        rows: (action) => action.steps.map((step) => ({ ...action, ...step })),
        empty: "aclwatch has written nothing.",
      });
    });
}

/** Asks for one calendar's plan. With `apply`, waits up to `PATIENCE` for its results. */
async function planOrApply(
  client: Client,
  id: string,
  kind: string,
  body: object,
  { apply }: Options,
): Promise<PlanView> {
  const request = { ...body, ...(apply && { apply, requestId: randomUUID() }) };
  const send = (): Promise<PlanView> => client.send("POST", `${calendarPath(id)}/${kind}`, request);
  if (!apply) return send();
  for (const deadline = Date.now() + PATIENCE; ; ) {
    const plan = await applyPlan(send, () => note(`${id}: ${FINDING_OUT}`));
    if (plan.finished || Date.now() > deadline) return plan;
    const taken = plan.steps.filter(({ status }) => status !== "planned").length;
    note(`${id}: ${taken} of ${plural(plan.steps.length, "step")}`);
  }
}

/** `flags` are those that would apply the plans. `isWhole` is false if a calendar gave no plan. */
async function report(
  plans: PlanView[],
  { apply, format }: Options,
  flags = "--apply",
  isWhole = true,
): Promise<void> {
  const rows = plans.flatMap(({ calendarId, ...plan }) =>
    [...plan.steps, ...plan.protected].map((step) => ({ calendarId, ...step })),
  );
  const obstacles = plans.flatMap(({ calendarId, obstacle, watched }) =>
    obstacle
      ? `${obstacle} Nothing can be applied${watched ? "." : ` until you run: aclwatch watch ${calendarId}`}`
      : [],
  );
  const doubts = [
    ...obstacles,
    ...plans.flatMap((plan) => [...plan.warnings, ...(apply ? doubtsAfter(plan) : [])]),
  ];
  const isDone = (plan: PlanView): boolean =>
    plan.remaining?.length === 0 && plan.steps.every(({ status }) => status === "done");
  if (apply && !plans.every(isDone)) process.exitCode = 1;
  warnFolded(doubts);
  await printItems(withCalendarNames([rows], format), format, { columns: stepColumns, rows: (row) => [row] });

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

async function revoke(who: string, options: Options & { calendar?: string; to?: string }): Promise<void> {
  const only = await optionalCalendarId(options.calendar, "write");
  const client = new Client();
  const readAll: ReadAll = (path, query) => Array.fromAsync(client.replies(`/${path}`, query));
  const found = await survey(readAll, who, only);
  // Calendars may be missing from the list, so this must not pass for a finished offboarding.
  if (found.incomplete) process.exitCode = 1;
  warnFolded([...(only ? [] : await oldestListing(readAll)), ...found.warnings]);
  const ids = only ? [only] : found.watched.map(({ calendarId }) => calendarId);

  const plans: PlanView[] = [];
  const progress = new Progress((done) => `${done} of ${plural(ids.length, "calendar")}`);
  const one = (id: string): Promise<PlanView | undefined> =>
    planOrApply(client, id, "revoke", { principal: who, to: options.to }, options).catch((error) => {
      // Bad input or a refused token would fail every calendar alike, before any write, so stop at once.
      if (error instanceof InputError || (error instanceof RefusedError && [401, 403].includes(error.status)))
        throw error;
      note(`${id}: ${messageOf(error)}`);
      process.exitCode = 1;
      return undefined;
    });
  for await (const plan of pMapIterable(ids, one, { concurrency: 4 })) {
    if (plan) plans.push(plan);
    progress.advance();
  }
  progress.end();
  await report(plans, options, "--apply", plans.length === ids.length);
  const after = await survey(readAll, who, only);
  const news = after.warnings.filter((warning) => !found.warnings.includes(warning));

  const unwatched = (only ? [] : found.unwatched).map(
    ({ calendarId }) =>
      `${who} had a rule on ${calendarId} when it was last watched. To remove it, first run: aclwatch watch ${calendarId}`,
  );
  warnFolded([...news, ...after.remaining, ...unwatched]);
}
