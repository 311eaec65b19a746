import { type Command, Option } from "commander";
import { digestSchema } from "#core/checkpoints/checkpoint";
import { InputError } from "#core/errors";
import type { Breach, Head } from "#core/history/chain";
import { noLongerKept } from "#core/retention/describe";
import { apartFromCut, isCut, unvouched } from "#core/retention/evidence";
import { plural } from "#core/text";
import { archivedHeads, checkArchive } from "../../archives/check.ts";
import { ArchiveFile } from "../../archives/read.ts";
import { Client } from "../../client/client.ts";
import { type Checked, describeChecked } from "../../history/describe-checked.ts";
import { rowProblems, servedHeads, verifyServed } from "../../history/verify-served.ts";
import { checked } from "../../input/arguments.ts";
import { calendarIds, typedGroupId } from "../../input/calendars.ts";
import { MAX_CHECKPOINT_BYTES, parseCheckpoint } from "../../input/checkpoint-file.ts";
import { readInput } from "../../input/files.ts";
import { withCalendarNames } from "../../output/calendar-names.ts";
import { calendarColumn, fields } from "../../output/columns.ts";
import { type Format, formatOption, type Layout, printItems } from "../../output/print.ts";
import { note } from "../../output/terminal.ts";

interface Options {
  archive?: string;
  rows?: boolean;
  checkpoint?: string;
  digest?: string;
  format: Format;
}

/** With the heads of the checkpoint that the history was held against. */
type Held = Checked & { heads: Head[] };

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
      await printItems(withCalendarNames(new Client().pages<Head>("/v1/checkpoint"), format), format, layout);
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
  const kept = file ? parseCheckpoint(await readInput(file, MAX_CHECKPOINT_BYTES), file) : [];
  const { cut, heads, ids, judgements, versions, ...found } = await (archive
    ? inArchive(archive, kept, options)
    : onServer(typed, kept, options));
  const breaches = apartFromCut(found.breaches, cut);
  const hasLost = found.breaches.some((each) => isCut(each, cut));
  if (hasLost && (file || digest)) breaches.push(...unvouched(cut, heads, Date.now()));

  const layout: Layout<Breach> = {
    columns: [calendarColumn, ...fields("version", "problem", "detail")],
    rows: (breach) => [breach],
  };
  await printItems(archive ? [breaches] : withCalendarNames([breaches], format), format, layout);
  const sound = ["intact", (file || digest) && "true to the checkpoint", rows && "the search rows agree"];
  const verdict =
    breaches.length > 0 ? plural(breaches.length, "problem") : sound.filter(Boolean).join(", and ");
  note(`Checked ${describeChecked(versions, ids)}: ${verdict}.`);
  if (judgements > 0) note(`That includes ${plural(judgements, "judgement")} of their findings.`);
  if (hasLost)
    note(
      `${noLongerKept(cut)} The chains are checked from that cut on.${file || digest ? "" : " Only a checkpoint shows that your settings made it."}`,
    );
  if (breaches.length > 0) process.exitCode = 1;
}

async function inArchive(path: string, kept: Head[], { digest }: Options): Promise<Held> {
  await using file = await ArchiveFile.open(path);
  const heads = digest ? await archivedHeads(file, digest) : kept;
  const contents = await checkArchive(file, heads);
  return { ...contents, breaches: contents.suspicions, heads, ids: [...contents.heads.keys()] };
}

async function onServer(typed: string[], kept: Head[], { digest, rows }: Options): Promise<Held> {
  const client = new Client();
  const calendars = await calendarIds(
    typed.filter((id) => !typedGroupId(id)),
    "read",
  );
  const only = [...calendars, ...typed.flatMap((id) => typedGroupId(id) ?? [])];
  const heads = digest ? await servedHeads(client, digest) : kept;
  const result = { ...(await verifyServed(client, only, heads)), heads };
  for (const id of heads.length > 0 ? only : [])
    if (!heads.some(({ calendarId }) => calendarId === id)) note(`The checkpoint says nothing of ${id}.`);
  return rows ? { ...result, breaches: result.breaches.concat(await rowProblems(client)) } : result;
}
