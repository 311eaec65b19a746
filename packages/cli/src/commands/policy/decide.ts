import type { Command } from "commander";
import { bySeverity } from "#api/client/bulk";
import { acceptAll, type Placed, place, targetsIn, toAccept } from "#api/client/decisions";
import type { FindingView } from "#api/contract/replies/findings";
import type { PlanView } from "#api/contract/replies/plans";
import { FINDING_STATES } from "#core/policy/finding";
import { plural } from "#core/text";
import { iso } from "#core/time";
import { Client } from "../../client/client.ts";
import { collectPlans, doubtsOf, type Options, planning } from "../../client/plans.ts";
import { readInput } from "../../input/files.ts";
import { calendarColumn, fields } from "../../output/columns.ts";
import { ownListing } from "../../output/listing.ts";
import { printItems } from "../../output/print.ts";
import { Progress } from "../../output/progress.ts";
import { note, warnFolded } from "../../output/terminal.ts";

export function decideCommand(program: Command): void {
  planning(program.command("decide").description("accept, remove or lower findings as a spreadsheet says"))
    .argument("<file>", "what `findings --format csv` wrote, with its decisions filled in; - for stdin")
    .action(decide);
}

async function decide(file: string, { reason, ...options }: Options): Promise<void> {
  const { MAX_DECISION_BYTES, readDecisions } = await import("#api/client/decision-file");
  const bytes = await readInput(file, MAX_DECISION_BYTES);
  const { decisions, undecided } = readDecisions(bytes, file === "-" ? "stdin" : file, {
    reason,
    today: iso(Date.now()).slice(0, 10),
  });
  const client = new Client();
  const findings: FindingView[][] = [];
  for (const state of FINDING_STATES)
    findings.push(...(await Array.fromAsync(client.list("GET /v1/findings", { state }))));
  const placed = place(decisions, findings.flat());

  const plans = await collectPlans(client, targetsIn(placed), options);
  const accepting = toAccept(placed);
  const progress = new Progress((done) => `${done} of ${plural(accepting.length, "acceptance")}`);
  if (options.apply) await acceptAll(client, placed, (count) => progress.advance(count));
  progress.end();

  const rows = placed.map(rowMaker(plans));
  warnFolded(doubtsOf(plans, options.apply));
  await printItems<Row, Row>(ownListing([rows]), options.format, {
    columns: [
      ...fields("line", "decision"),
      calendarColumn,
      ...fields("ruleId", "role", "until", "status", "detail"),
    ],
    rows: (row) => [row],
  });
  if (options.apply && rows.some(({ status }) => status !== "done" && status !== "unneeded"))
    process.exitCode = 1;
  const counts = [...Map.groupBy(rows, ({ status }) => status)].map(
    ([status, { length }]) => `${length} ${status}`,
  );
  note(
    `${plural(rows.length, "decision")}${rows.length > 0 ? ": " : ""}${counts.join(", ")}. ${plural(undecided, "row")} had none.`,
  );
  const taken = accepting.flatMap(({ finding, status }) => (finding && status !== "skipped" ? finding : []));
  if (taken.length > 0) note(`${options.apply ? "Accepted" : "To accept"}: ${bySeverity(taken)}.`);
  if (!options.apply && rows.some(({ status }) => status === "planned"))
    note("Nothing was written; add --apply.");
}

type Row = Pick<Placed["decision"], "calendarId" | "decision" | "line" | "role" | "ruleId" | "until"> & {
  calendarName: string | null;
  status: string;
  detail: string | null;
};

/** Returns a function that gives a decision its outcome, which for a removal or a lowering is its step's. */
function rowMaker(plans: PlanView[]): (placed: Placed) => Row {
  const planOf = new Map(plans.map((plan) => [plan.calendarId, plan]));
  const steps = new Map(
    plans.flatMap((plan) =>
      [...plan.steps, ...plan.protected].map((step) => [`${plan.calendarId} ${step.ruleId}`, step]),
    ),
  );
  return ({ decision: { calendarId, decision, line, role, ruleId, until }, finding, ...own }) => {
    const plan = planOf.get(calendarId);
    const withoutStep =
      plan && !plan.obstacle
        ? { status: "unneeded", detail: "It is so already." }
        : { status: "failed", detail: plan?.obstacle ?? "Its calendar gave no plan." };
    const { detail, status } =
      decision === "accept" || own.status !== "planned"
        ? own
        : (steps.get(`${calendarId} ${ruleId}`) ?? withoutStep);
    return {
      line,
      decision,
      calendarId,
      calendarName: finding?.calendarName ?? null,
      ruleId,
      role,
      until,
      status,
      detail: status === "skipped" && detail !== own.detail ? [own.detail, detail].join(" ").trim() : detail,
    };
  };
}
