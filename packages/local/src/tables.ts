// Works on a table directly, with no service: in a data folder, or on AWS with the operator's own credentials.

import type { PackedItem } from "#core/archives/items";
import { systemClock } from "#core/clock";
import { InputError, messageOf } from "#core/errors";
import { SECOND } from "#core/time";
import type { Storage } from "#service/dependencies";
import type { Archive } from "#service/evidence/archives/conflicts";
import { type LoadOptions, loadArchive } from "#service/evidence/archives/load";
import { readSources } from "#service/evidence/archives/save";
import { readRebuild } from "#service/unknowns/rebuild";
import type { Database } from "#sqlite/database";
import { SqliteTable } from "#sqlite/sqlite-table";
import { TIMEOUT_SECONDS } from "#store/resources";
import { createStore } from "#store/store";
import { openDataFolder, readDataFolder } from "./folder/data-folder.ts";
import type { Report } from "./folder/migrate.ts";

/** One of the two is set. */
export interface TableLocation {
  data?: string | undefined;
  table?: string | undefined;
}

export async function* readTable(
  { data, table }: TableLocation,
  report: Report,
): AsyncGenerator<PackedItem[]> {
  await using resources = new AsyncDisposableStack();
  const deps = data ? inFolder(await readDataFolder(data, resources, report)) : await onAws(table);
  for await (const { items } of readSources(deps)) yield items;
}

export async function fillTable(
  { data, table }: TableLocation,
  report: Report,
  archive: Archive,
  options: Omit<LoadOptions, "workerTimeout">,
): Promise<number> {
  await using resources = new AsyncDisposableStack();
  const deps = data ? inFolder((await openDataFolder(data, resources, report)).database) : await onAws(table);
  // Only one process can write to a data folder, so no worker is at it.
  const workerTimeout = data ? 0 : TIMEOUT_SECONDS.worker * SECOND;
  return await loadArchive(deps, archive, { ...options, workerTimeout });
}

function inFolder(database: Database): Storage {
  return { ...systemClock, store: createStore(new SqliteTable(database)) };
}

async function onAws(table = ""): Promise<Storage> {
  // The SDK takes time and memory that work on a folder can do without.
  const { DynamoTable } = await import("#aws/dynamo-table");
  const deps = { ...systemClock, store: createStore(new DynamoTable(table)) };
  await readRebuild(deps).catch((error) => {
    throw new InputError(
      `Cannot read the table ${table}: ${messageOf(error)}. Check its name, AWS_REGION and AWS_PROFILE.`,
    );
  });
  return deps;
}
