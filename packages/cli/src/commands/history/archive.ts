import { setFlagsFromString } from "node:v8";
import { type Command, Option } from "commander";
import { InputError } from "#core/errors";
import { figure, plural } from "#core/text";
import { SECOND } from "#core/time";
import type { TableLocation } from "#local/tables";
import { type Contents, checkArchive } from "../../archives/check.ts";
import { ArchiveFile } from "../../archives/read.ts";
import { writeArchive } from "../../archives/write.ts";
import { Client } from "../../client/client.ts";
import { describeChecked } from "../../history/verdict.ts";
import { Progress } from "../../output/progress.ts";
import { note } from "../../output/terminal.ts";

export function archiveCommands(program: Command): void {
  const archive = program
    .command("archive")
    .description("save the whole history as one file, or load one")
    .hook("preAction", keepHeapSmall);
  const withPlace = (name: string, description: string): Command =>
    archive
      .command(name)
      .description(description)
      .argument("<file>")
      .addOption(
        new Option(
          "--data <dir>",
          `a data folder of \`serve\`${name === "load" ? ", which must not be running" : ""}`,
        ).conflicts("table"),
      )
      .option("--table <name>", "a DynamoDB table, with your own AWS credentials");

  withPlace("save", "save the history, from the running service unless --data or --table is given").action(
    save,
  );
  withPlace("load", "load an archive into --data or --table")
    .option("--replace-baselines", "give up the baselines that a new service has taken of the same calendars")
    .option("--allow-damaged", "load it although `verify --archive` finds problems")
    .action(load);
}

/** Left alone, V8 lets garbage grow to several hundred megabytes on a machine that has them to spare. */
function keepHeapSmall(): void {
  for (const flag of ["--semi-space-growth-factor=1", "--heap-growing-percent=30"]) setFlagsFromString(flag);
}

async function save(path: string, location: TableLocation): Promise<void> {
  const pages =
    location.data || location.table
      ? (await import("#local/tables")).readTable(location, note)
      : new Client().largeList("GET /v1/archive", {});
  const contents = await writeArchive(path, pages, async (draft) => {
    await using file = await ArchiveFile.open(draft);
    return await checkArchive(file);
  });
  note(`Saved ${describe(contents)} to ${path}.`);
  if (contents.verdict.breaches.length === 0) return;
  note(`The history was damaged before it was saved. \`aclwatch verify --archive\` lists what is wrong.`);
  process.exitCode = 1;
}

async function load(
  path: string,
  options: TableLocation & { replaceBaselines?: boolean; allowDamaged?: boolean },
): Promise<void> {
  if (!options.data && !options.table)
    throw new InputError("Say where to load it: --data DIR or --table NAME.");
  await using file = await ArchiveFile.open(path);
  const contents = await checkArchive(file);
  if (contents.verdict.breaches.length > 0 && !options.allowDamaged)
    throw new InputError(
      `Nothing was loaded: the history in ${path} is damaged or altered. \`aclwatch verify --archive\` lists how. To load it as it is, add --allow-damaged.`,
    );

  const { fillTable } = await import("#local/tables");
  const progress = new Progress(
    (done) => `${figure(done)} of ${plural(contents.verdict.versions, "version")} loaded`,
  );
  const loaded = await fillTable(
    options,
    note,
    {
      sha256: file.sha256,
      savedAt: file.savedAt,
      heads: contents.heads,
      cut: contents.cut,
      items: () => file.items(),
    },
    {
      replaceBaselines: options.replaceBaselines ?? false,
      onWait: (time) => note(`Waiting ${Math.ceil(time / SECOND)} s, until no worker is at these calendars.`),
      onLost: (ids) =>
        note(
          `The newest versions of these are in neither the table nor the archive, and are given up: ${ids.join(", ")}`,
        ),
      onVersions: (count) => progress.advance(count),
    },
  );
  progress.end();
  const known = contents.heads.size - loaded;
  note(`Loaded ${describe(contents)}${known > 0 ? `; the table already had ${figure(known)} of them` : ""}.`);
  note("The service now rebuilds its search rows and findings. `aclwatch status` shows how far it has got.");
}

function describe({ heads, verdict }: Contents): string {
  return describeChecked(verdict.versions, heads.keys());
}
