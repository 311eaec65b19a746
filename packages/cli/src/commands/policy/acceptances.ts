import type { Command } from "commander";
import { asShown, bySeverity, inBatches, requireWithinLimit } from "#api/client/bulk";
import { labelOf } from "#api/client/survey";
import type { AcceptanceView, FindingView } from "#api/contract/replies/findings";
import { ENDING_LABELS } from "#core/acceptances/ending-labels";
import type { Scope } from "#core/calendars/rule";
import { scopeOf } from "#core/calendars/rule-id";
import { isSelector } from "#core/calendars/typed-calendar";
import { InputError } from "#core/errors";
import { isPrincipal, principalSchema } from "#core/identity/principal";
import { describeAccess } from "#core/policy/describe-finding";
import { FINDING_STATES } from "#core/policy/finding";
import { dateSchema } from "#core/queries/date-schema";
import { plural, printable } from "#core/text";
import { Client } from "../../client/client.ts";
import { checked, PRINCIPAL_HELP, principal, reasonOption, wholeNumber } from "../../input/arguments.ts";
import { CALENDAR_HELP, selectorsOf } from "../../input/calendars.ts";
import { type Filters, queryOf, withFilters } from "../../input/filters.ts";
import { calendarColumn, csvOnly, fields } from "../../output/columns.ts";
import { ownListing } from "../../output/listing.ts";
import { type Format, formatOption, type Layout, printItems } from "../../output/print.ts";
import { agrees, note } from "../../output/terminal.ts";
import { layout as findingLayout } from "./findings.ts";

const layout: Layout<AcceptanceView> = {
  columns: [
    calendarColumn,
    ...fields("ruleId", "role", "reason", "until", "by", "at"),
    {
      name: "ended",
      value: ({ ended }) => ended?.cause,
      inWords: ({ ended }) => ended && ENDING_LABELS[ended.cause],
    },
    ...csvOnly<AcceptanceView>([
      { name: "endedAt", value: ({ ended }) => ended?.at },
      { name: "endedBy", value: ({ ended }) => ended?.by },
      ...fields("id", "policy"),
    ]),
  ],
  rows: (acceptance) => [acceptance],
  empty: "No finding has been accepted.",
};

export function acceptanceCommands(program: Command): void {
  const deciding = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .argument("<id>", `${CALENDAR_HELP}; or a selector of many, such as "*" or unit:/Sales`)
      .argument("<principal>", `${PRINCIPAL_HELP}; or "*" for anyone`, (text) =>
        text === "*" ? text : principal(text),
      )
      .addOption(formatOption());

  withFilters(deciding("accept", "accept findings, so that they no longer count as open"), ["policy"])
    .addOption(reasonOption("why, for the record; required"))
    .option("--until <date>", "the last day, in UTC", (text) => checked(dateSchema, text))
    .option("--dry-run", "only list the findings that it would accept")
    .option("--yes", "at a terminal, do not ask before a pattern takes a critical finding")
    .action(accept);

  deciding("unaccept", "withdraw acceptances, so that their findings are open again")
    .addOption(reasonOption())
    .action(async (where: string, who: string, { format, reason }: { format: Format; reason?: string }) => {
      const client = new Client();
      const chosen = await chosenAcceptances(client, where, who);
      async function* pages(): AsyncGenerator<AcceptanceView[]> {
        for (const { id } of chosen)
          yield [await client.write("DELETE /v1/acceptances/{id}", { id, reason })];
      }
      note(`Withdrew ${plural(await printItems(ownListing(pages()), format, layout), "acceptance")}.`);
    });

  const list = program
    .command("acceptances")
    .description("list acceptances, newest first, the ended ones too");
  withFilters(list, ["calendar"])
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit, ...filters }: Filters & { format: Format; limit?: number }) => {
      const query = await queryOf(filters);
      await printItems(new Client().list("GET /v1/acceptances", query, limit), format, layout);
    });
}

interface AcceptOptions {
  format: Format;
  reason?: string;
  until?: string;
  policy?: string;
  dryRun?: boolean;
  yes?: boolean;
}

async function accept(
  where: string,
  who: string,
  { dryRun, format, policy, reason = "", until, yes }: AcceptOptions,
): Promise<void> {
  if (!reason && !dryRun) throw new InputError("--reason is required: say why, for the record.");
  const client = new Client();
  const findings = await chosenFindings(client, where, who, policy);
  requireWithinLimit(findings.length);
  const taken = `${plural(findings.length, "finding")}: ${bySeverity(findings)}.`;
  if (dryRun) {
    await printItems(ownListing([findings]), format, findingLayout);
    return note(`Would accept ${taken}`);
  }
  const critical = findings.filter(({ acceptance, severity }) => severity === "critical" && !acceptance);
  const isPattern = isSelector(where) || who.includes("*");
  if (isPattern && critical.length > 0 && !yes && process.stdin.isTTY && process.stderr.isTTY) {
    for (const finding of critical)
      note(printable(`  critical  ${labelOf(finding)}: ${describeAccess(finding)}`));
    if (!(await agrees(`Accept ${plural(critical.length, "critical finding")} among ${findings.length}?`)))
      throw new Error("Nothing was accepted.");
  }
  async function* pages(): AsyncGenerator<AcceptanceView[]> {
    for (const batch of inBatches(findings.map(asShown))) {
      const body = { reason, until, findings: batch };
      const { items } = await client.write("POST /v1/acceptances/batch", {}, body);
      yield items;
    }
  }
  await printItems(ownListing(pages()), format, layout);
  note(`Accepted ${taken}`);
}

/** The principal's own rules on the calendars meant by `where`. */
async function select(
  where: string,
  who: string,
): Promise<{ calendar: string[]; has(rule: { scope: Scope }): boolean }> {
  const scopes = who === "*" ? undefined : principalSchema.parse(who);
  return {
    calendar: await selectorsOf([where], "write"),
    has: ({ scope }) => !scopes || isPrincipal(scopes, scope),
  };
}

async function chosenFindings(
  client: Client,
  where: string,
  who: string,
  policy: string | undefined,
): Promise<FindingView[]> {
  const { calendar, has } = await select(where, who);
  const chosen: FindingView[] = [];
  for (const state of FINDING_STATES)
    for await (const page of client.list("GET /v1/findings", { calendar, policy, state }))
      chosen.push(...page.filter(has));
  if (chosen.length > 0) return chosen;
  throw new Error(
    `No open or accepted finding on ${calendar} is for ${who}. \`aclwatch findings\` names their rules.`,
  );
}

/** An acceptance can be in force without a finding, as while its calendar is not watched. */
async function chosenAcceptances(client: Client, where: string, who: string): Promise<AcceptanceView[]> {
  const { calendar, has } = await select(where, who);
  const chosen: AcceptanceView[] = [];
  for await (const page of client.list("GET /v1/acceptances", { calendar }))
    chosen.push(...page.filter((each) => !each.ended && has({ scope: scopeOf(each.ruleId) })));
  if (chosen.length > 0) return chosen;
  throw new Error(
    `No acceptance on ${calendar} is in force for ${who}. \`aclwatch acceptances\` names their rules.`,
  );
}
