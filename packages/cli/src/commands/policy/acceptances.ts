import type { Command } from "commander";
import type { AcceptanceView } from "#api/acceptances/schemas";
import type { PageView } from "#api/http/schemas";
import type { FindingView } from "#api/policy/schemas";
import { ENDING_LABELS } from "#core/acceptances/ending-labels";
import type { Scope } from "#core/calendars/rule";
import { scopeOf } from "#core/calendars/rule-id";
import { isPrincipal, principalSchema } from "#core/identity/principal";
import { FINDING_STATES } from "#core/policy/finding";
import { dateSchema } from "#core/queries/date-schema";
import { plural } from "#core/text";
import { Client } from "../../client/client.ts";
import { checked, PRINCIPAL_HELP, principal, wholeNumber } from "../../input/arguments.ts";
import { CALENDAR_HELP, selectorsOf } from "../../input/calendars.ts";
import { type Filters, queryOf, withFilters } from "../../input/filters.ts";
import { calendarColumn, csvOnly, fields } from "../../output/columns.ts";
import { type Format, formatOption, type Layout, printItems } from "../../output/print.ts";
import { note } from "../../output/terminal.ts";

/** The API takes 100 at a time, but so many long ids would not fit into a request. */
const BATCH = 50;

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
      .argument("<principal>", PRINCIPAL_HELP, principal)
      .addOption(formatOption());

  deciding("accept", "accept findings, so that they no longer count as open")
    .requiredOption("--reason <text>", "why, for the record")
    .option("--until <date>", "the last day, in UTC", (text) => checked(dateSchema, text))
    .action(async (where: string, who: string, { format, ...terms }: { format: Format }) => {
      const client = new Client();
      const findings = await chosenFindings(client, where, who);
      async function* pages(): AsyncGenerator<AcceptanceView[]> {
        for (let start = 0; start < findings.length; start += BATCH) {
          const batch = findings
            .slice(start, start + BATCH)
            .map(({ calendarId, outsiderCount = 0, role, ruleId }) => ({
              calendarId,
              ruleId,
              role,
              outsiderCount,
            }));
          const body = { ...terms, findings: batch };
          yield (await client.send<PageView<AcceptanceView>>("POST", "/v1/acceptances/batch", body)).items;
        }
      }
      note(`Accepted ${plural(await printItems(pages(), format, layout), "finding")}.`);
    });

  deciding("unaccept", "withdraw acceptances, so that their findings are open again").action(
    async (where: string, who: string, { format }: { format: Format }) => {
      const client = new Client();
      const chosen = await chosenAcceptances(client, where, who);
      async function* pages(): AsyncGenerator<AcceptanceView[]> {
        for (const { id } of chosen) yield [await client.send("DELETE", `/v1/acceptances/${id}`)];
      }
      note(`Withdrew ${plural(await printItems(pages(), format, layout), "acceptance")}.`);
    },
  );

  const list = program
    .command("acceptances")
    .description("list acceptances, newest first, the ended ones too");
  withFilters(list, ["calendar"])
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .addOption(formatOption())
    .action(async ({ format, limit, ...filters }: Filters & { format: Format; limit?: number }) => {
      const query = await queryOf(filters);
      await printItems(new Client().pages<AcceptanceView>("/v1/acceptances", query, limit), format, layout);
    });
}

/** The principal's own rules on the calendars meant by `where`. */
async function select(
  where: string,
  who: string,
): Promise<{ calendar: string[]; has(rule: { scope: Scope }): boolean }> {
  const scopes = principalSchema.parse(who);
  return { calendar: await selectorsOf([where], "write"), has: ({ scope }) => isPrincipal(scopes, scope) };
}

async function chosenFindings(client: Client, where: string, who: string): Promise<FindingView[]> {
  const { calendar, has } = await select(where, who);
  const chosen: FindingView[] = [];
  for (const state of FINDING_STATES)
    for await (const page of client.pages<FindingView>("/v1/findings", { calendar, state }))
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
  for await (const page of client.pages<AcceptanceView>("/v1/acceptances", { calendar }))
    chosen.push(...page.filter((each) => !each.ended && has({ scope: scopeOf(each.ruleId) })));
  if (chosen.length > 0) return chosen;
  throw new Error(
    `No acceptance on ${calendar} is in force for ${who}. \`aclwatch acceptances\` names their rules.`,
  );
}
