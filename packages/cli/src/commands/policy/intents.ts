import type { Command } from "commander";
import { requireWithinLimit } from "#api/client/bulk";
import {
  checkConfig,
  conformingTargets,
  describeCheck,
  differing,
  intentsInYaml,
  walkAll,
} from "#api/client/intents";
import { oldestListing } from "#api/client/survey";
import type { EffectView } from "#api/contract/replies/intents";
import { checkedPolicy } from "#core/config/load";
import { MAX_CONFIG_BYTES } from "#core/config/yaml";
import { isAtLeast, type Severity } from "#core/policy/severity";
import { plural } from "#core/text";
import { verdictOf } from "#core/unknowns/verdict";
import { Client } from "../../client/client.ts";
import { type Options, planEach, planning } from "../../client/plans.ts";
import { severityOption } from "../../input/arguments.ts";
import { selectorsOf } from "../../input/calendars.ts";
import { DEFAULT_CONFIG, readConfigFile } from "../../input/files.ts";
import { breachColumns, calendarColumn, fields, ruleColumn, severityColumn } from "../../output/columns.ts";
import { listing } from "../../output/listing.ts";
import { type Format, formatOption, printItems } from "../../output/print.ts";
import { Progress } from "../../output/progress.ts";
import { note, warnFolded, write } from "../../output/terminal.ts";

export function policyCommands(program: Command): void {
  const policy = program
    .command("policy")
    .description("say how calendars should be shared, and hold Google to it");
  policy
    .command("export")
    .description("write today's sharing as intents, in YAML")
    .argument("<selector...>", 'which calendars, such as "*", unit:/Sales or members:execs@example.com')
    .action(exportIntents);
  policy
    .command("check")
    .description("list the findings that a config would open and close; nothing is stored")
    .option("--config <file>", "the config, or a file with only its `policy`", DEFAULT_CONFIG)
    .addOption(severityOption("--fail-on", "exit 1 if it would open one of this severity or worse"))
    .addOption(formatOption())
    .action(check);
  planning(policy.command("plan"))
    .description("list the steps that make Google agree with the intents and the deny list")
    .option("--intent <name>", "only with this intent")
    .action(plan);
}

async function withProgress<T>(work: (onPage: (count: number) => void) => Promise<T>): Promise<T> {
  const progress = new Progress((done) => `Looked at ${plural(done, "calendar")}`);
  return work((count) => progress.advance(count)).finally(() => progress.end());
}

async function exportIntents(given: string[]): Promise<void> {
  const client = new Client();
  const calendar = await selectorsOf(given, "read");
  const { blind, items, warnings } = await withProgress((onPage) =>
    walkAll((paging) => client.get("GET /v1/policy/export", { calendar, ...paging }), onPage),
  );
  warnFolded(warnings);
  if (items.length === 0)
    throw new Error(`${calendar.join(" or ")} selects no calendar that is watched and has been read.`);
  const { count, text } = intentsInYaml(items, calendar);
  await write(text);
  note(
    `${plural(items.length, "calendar")} in ${plural(count, "intent")}.${blind ? " Calendars may be missing or out of date." : ""}`,
  );
  if (Buffer.byteLength(text) > MAX_CONFIG_BYTES)
    note("That is over a config's limit of 4 MiB. Export fewer calendars.");
}

async function check({
  config,
  failOn,
  format,
}: {
  config: string;
  failOn?: Severity;
  format: Format;
}): Promise<void> {
  // Only the policy leaves this machine, as the rest of the file may hold secrets.
  const text = checkedPolicy(await readConfigFile(config), process.env, config);
  const client = new Client();
  const checked = await withProgress((onPage) => checkConfig(client, text, onPage));
  const refused = checked.items.filter(
    ({ severity, worse }) => worse && failOn && isAtLeast(severity, failOn),
  );
  if (failOn && verdictOf(refused.length, checked) !== "clear") process.exitCode = 1;
  warnFolded(checked.warnings);
  await printItems<EffectView, EffectView>(
    listing([checked.items], () => checked),
    format,
    {
      columns: [
        ...fields("change"),
        severityColumn,
        calendarColumn,
        ruleColumn,
        ...fields("role", "policy"),
        ...breachColumns,
      ],
      rows: (effect) => [effect],
    },
  );
  note(describeCheck(checked));
}

async function plan({ intent, ...options }: Options & { intent?: string }): Promise<void> {
  const client = new Client();
  const { blind, items, warnings } = await withProgress((onPage) =>
    walkAll((paging) => client.get("GET /v1/policy/calendars", { intent, ...paging }), onPage),
  );
  warnFolded([...(await oldestListing(client)), ...warnings]);
  requireWithinLimit(differing(items, intent).flatMap(({ differences }) => differences).length);
  const plans = await planEach(client, conformingTargets(items, intent), options);
  // Google does not agree yet, or is not known to.
  if (options.apply && (blind || plans.some((each) => each.protected.length > 0))) process.exitCode = 1;
}
