import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect } from "vitest";
import { checkArchive } from "#cli/archives/check";
import { ArchiveFile } from "#cli/archives/read";
import { sha256 } from "#core/digest";
import { loadArchive } from "#service/evidence/archives/load";
import { pathOf } from "./api.ts";
import { cliAt, folderWith, run } from "./cli.ts";
import { awsEnv } from "./engines.ts";

export const newPath = () => join(folderWith(), "history.jsonl.gz");

export async function saved(url) {
  const path = newPath();
  expect(await cliAt(url)("archive", "save", path)).toMatchObject({ code: 0 });
  return path;
}

/** Runs a command on the table of a rig that has the AWS engine. */
export const onTable = (rig, ...args) => run([...args, "--table", "aclwatch"], { env: awsEnv(rig.aws) });

/** Loads as the command does, but without its two minutes' wait for workers. */
export async function loadInto({ now, sleep, store }, path, options) {
  await using file = await ArchiveFile.open(path);
  const { cut, heads } = await checkArchive(file);
  const archive = { sha256: file.sha256, savedAt: file.savedAt, cut, heads, items: () => file.items() };
  return await loadArchive({ now, sleep, store }, archive, { workerTimeout: 0, ...options });
}

export const textOf = (path) => gunzipSync(readFileSync(path)).toString();

/** A copy with other lines. It gets an end line that fits them, as a careful forger's would. */
export function forged(path, edit) {
  const body = `${edit(textOf(path).trimEnd().split("\n").slice(0, -1)).join("\n")}\n`;
  const copy = newPath();
  writeFileSync(
    copy,
    gzipSync(`${body}${JSON.stringify({ type: "end", data: { sha256: sha256(body) } })}\n`),
  );
  return copy;
}

/** The answers to every query about the history, now and at each of the `times`. */
export async function answersOf(api, { times, principals, actor }) {
  const calendars = await api.list("/v1/calendars");
  const groups = await api.list("/v1/groups");
  const read = calendars.filter(({ version }) => version > 0).map(({ id }) => pathOf(id));
  const moments = [{}, ...times.map((at) => ({ at }))];
  const lists = [
    "calendars",
    "groups",
    "changes",
    "findings",
    "acceptances",
    "actions",
    "activity",
    "checkpoint",
    "checkpoints",
    "overview",
  ];
  const queries = [
    ...lists.map((name) => [`/v1/${name}`]),
    ...[{ unobserved: true }, { actor }, { minSeverity: "high" }].map((query) => ["/v1/changes", query]),
    ["/v1/findings", { state: "accepted" }],
    ...principals.flatMap((principal) => [
      ["/v1/changes", { principal }],
      ...moments.map((moment) => ["/v1/access", { principal, ...moment }]),
    ]),
    ...read.flatMap((path) => [
      ...["versions", "chain", "membership-changes"].map((name) => [`${path}/${name}`]),
      [`${path}/diff`, { from: 1 }],
      ...["acl", "people"].flatMap((name) => moments.map((moment) => [`${path}/${name}`, moment])),
    ]),
    ...groups.flatMap(({ address }) => [
      [`/v1/groups/${address}/versions`],
      ...moments.map((moment) => [`/v1/groups/${address}/members`, moment]),
    ]),
  ];
  const answers = {};
  for (const [path, query] of queries) {
    const url = `${path}?${new URLSearchParams(query)}`;
    // The time of asking, and that of the latest listing, channel and reading of the audit log, are each service's own.
    const { at: _at, now: _now, ...body } = (await api.request("GET", url)).body;
    if (query?.actor) {
      body.unknowns = body.unknowns.filter(({ kind }) => kind !== "actors_not_known");
      body.blind = body.unknowns.length > 0;
      body.warnings = body.warnings.filter(
        (text) => !/^Google's audit log has been read|made by `aclwatch`/.test(text),
      );
    }
    answers[url] = JSON.parse(
      JSON.stringify(body, (key, value) => (/^(checkedAt|channelExpiresAt)$/.test(key) ? undefined : value)),
    );
  }
  return answers;
}
