import { type Command, Option } from "commander";
import { digestSchema } from "#core/checkpoints/checkpoint";
import { InputError } from "#core/errors";
import type { Breach, Head } from "#core/history/chain";
import { checkedFromCut } from "#core/history/describe-cut";
import { checkpointIn } from "#core/history/verify";
import { plural } from "#core/text";
import { checkArchive } from "../../archives/check.ts";
import { ArchiveFile } from "../../archives/read.ts";
import { ArchiveSource } from "../../archives/source.ts";
import { Client } from "../../client/client.ts";
import { servedSource } from "../../history/served-source.ts";
import { describeChecked, type Verdict, verdictOn } from "../../history/verdict.ts";
import { checked } from "../../input/arguments.ts";
import { calendarIds, typedGroupId } from "../../input/calendars.ts";
import { MAX_CHECKPOINT_BYTES, parseCheckpoint } from "../../input/checkpoint-file.ts";
import { readInput } from "../../input/files.ts";
import { withCalendarNames } from "../../output/calendar-names.ts";
import { calendarColumn, fields } from "../../output/columns.ts";
import { ownListing } from "../../output/listing.ts";
import { type Format, formatOption, type Layout, printItems } from "../../output/print.ts";
import { Progress } from "../../output/progress.ts";
import { note } from "../../output/terminal.ts";

interface Options {
  archive?: string;
  rows?: boolean;
  checkpoint?: string;
  digest?: string;
  format: Format;
}

export function evidenceCommands(program: Command): void {
  program
    .command("checkpoint")
    .description("print every calendar's and group's latest hash, to keep somewhere else")
    .addOption(formatOption().default("json"))
    .action(async ({ format }: { format: Format }) => {
      const layout: Layout<Head> = {
        columns: [calendarColumn, ...fields("version", "hash")],
        rows: (head) => [head],
        empty: "No history yet.",
      };
      const pages = new Client().list("GET /v1/checkpoint", {});
      await printItems(withCalendarNames(pages, format), format, layout);
    });

  program
    .command("verify")
    .description("recompute every hash chain on this machine")
    .argument("[id...]", "only these calendars, by id, name or link, or group:<address>")
    .option("--checkpoint <file>", "also hold the history against an earlier checkpoint")
    .addOption(
      new Option("--digest <hex>", "also hold it against the stored checkpoint that a summary names")
        .argParser((text) => checked(digestSchema, text))
        .conflicts("checkpoint"),
    )
    .option("--archive <file>", "check an archive instead, with no server")
    .addOption(
      new Option("--rows", "also check that the search rows agree with the versions").conflicts("archive"),
    )
    .addOption(formatOption())
    .action(verify);
}

async function verify(typed: string[], options: Options): Promise<void> {
  const { archive, checkpoint: file, digest, format, rows } = options;
  if (typed.length > 0 && (archive || rows))
    throw new InputError("--archive and --rows check every calendar, so name none.");
  const kept = file ? parseCheckpoint(await readInput(file, MAX_CHECKPOINT_BYTES), file) : undefined;
  const { breaches, cut, ids, judgements, versions } = await (archive
    ? inArchive(archive, kept, options)
    : onServer(typed, kept, options));

  const layout: Layout<Breach> = {
    columns: [calendarColumn, ...fields("version", "problem", "detail")],
    rows: (breach) => [breach],
  };
  const found = ownListing([breaches]);
  await printItems(archive ? found : withCalendarNames(found, format), format, layout);
  const sound = ["intact", (file || digest) && "true to the checkpoint", rows && "the search rows agree"];
  const verdict =
    breaches.length > 0 ? plural(breaches.length, "problem") : sound.filter(Boolean).join(", and ");
  note(`Checked ${describeChecked(versions, ids)}: ${verdict}.`);
  if (judgements > 0) note(`That includes ${plural(judgements, "judgement")} of their findings.`);
  if (cut > 0) note(checkedFromCut(cut, Boolean(file || digest)));
  if (breaches.length > 0) process.exitCode = 1;
}

async function inArchive(path: string, kept: Head[] | undefined, { digest }: Options): Promise<Verdict> {
  await using file = await ArchiveFile.open(path);
  const checkpoint = digest ? await checkpointIn(new ArchiveSource(file), digest) : kept;
  return (await checkArchive(file, checkpoint)).verdict;
}

async function onServer(
  typed: string[],
  kept: Head[] | undefined,
  { digest, rows }: Options,
): Promise<Verdict> {
  const client = new Client();
  const calendars = await calendarIds(
    typed.filter((id) => !typedGroupId(id)),
    "read",
  );
  const only = [...calendars, ...typed.flatMap((id) => typedGroupId(id) ?? [])];
  const source = servedSource(client);
  const checkpoint = digest ? await checkpointIn(source, digest) : kept;
  const verdict = await verdictOn(source, { checkpoint, only: only.length > 0 ? only : undefined });
  for (const id of only) {
    if (!verdict.ids.has(id)) throw new Error(`${id} has never been watched.`);
    if (checkpoint?.every(({ calendarId }) => calendarId !== id))
      note(`The checkpoint says nothing of ${id}.`);
  }
  return rows ? { ...verdict, breaches: verdict.breaches.concat(await rowProblems(client)) } : verdict;
}

/** Has the server compare its search rows with its versions. */
async function rowProblems(client: Client): Promise<Breach[]> {
  const breaches: Breach[] = [];
  const progress = new Progress((done) => `Checking the search rows: ${plural(done, "problem")} so far`);
  for await (const page of client.largeList("GET /v1/row-problems", {})) {
    for (const breach of page) breaches.push(breach);
    progress.advance(page.length);
  }
  progress.end();
  return breaches;
}
