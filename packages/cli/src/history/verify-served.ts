// Verifies the history that a running aclwatch serves. All the hashing is done on this machine.

import { pMapIterable } from "p-map";
import type { ActivityView } from "#api/activity/schemas";
import type { CalendarView } from "#api/calendars/schemas";
import type { LinkView } from "#api/history/schemas";
import type { RetentionView } from "#api/retention/schemas";
import { ActivityDays, activityHeads } from "#core/activity/days";
import { digestOf } from "#core/checkpoints/checkpoint";
import {
  type Breach,
  type ChainName,
  type Expectation,
  type Head,
  headSchema,
  headsOfChain,
  type Link,
  unlisted,
  type Verdict,
  verifyChain,
} from "#core/history/chain";
import { plural } from "#core/text";
import { iso } from "#core/time";
import { type Client, calendarPath } from "../client/client.ts";
import { Progress } from "../output/progress.ts";
import type { Checked } from "./describe-checked.ts";
import { unpack } from "./unpack.ts";

/** Checks every calendar and group, or `only` some. `ids` are those that it checked. */
export async function verifyServed(client: Client, only: string[], heads: Head[]): Promise<Checked> {
  const listed: Listed[] = [];
  for (const list of ["/v1/calendars", "/v1/groups"])
    for await (const page of client.pages<Listed>(list))
      listed.push(...page.map(({ id, judgement, version }) => ({ id, judgement, version })));
  const subjects = expectations(listed, heads, "versions");
  for (const id of only) if (!subjects.has(id)) throw new Error(`${id} has never been watched.`);
  const ids = only.length > 0 ? only : [...subjects.keys()];
  const verify = (all: Map<string, Subject>): Promise<Verdict> =>
    verifyAll(
      client,
      ids.flatMap((id) => all.get(id) ?? []),
    );
  const [versions, judgements] = [
    await verify(subjects),
    await verify(expectations(listed, heads, "judgements")),
  ];
  const activity = only.length === 0 ? await checkActivity(client, heads) : [];
  const breaches = [...versions.breaches, ...judgements.breaches, ...activity];
  const cut = Date.parse((await client.get<RetentionView>("/v1/retention")).keptSince ?? iso(0));
  return { ids, cut, versions: versions.versions, judgements: judgements.versions, breaches };
}

async function checkActivity(client: Client, heads: Head[]): Promise<Breach[]> {
  if (activityHeads(heads).length === 0) return [];
  const days = new ActivityDays();
  for await (const page of client.pages<ActivityView>("/v1/activity"))
    for (const entry of page) days.add({ ...entry, at: Date.parse(entry.at) });
  return days.check(heads);
}

/** The heads of a stored checkpoint. They are hashed here, so the server need not be trusted. */
export async function servedHeads(client: Client, digest: string): Promise<Head[]> {
  const heads = (await Array.fromAsync(client.largePages<Head>(`/v1/checkpoints/${digest}/heads`))).flat();
  if (
    !heads.every((head) => headSchema.safeParse(head).data?.calendarId === head.calendarId) ||
    digestOf(heads) !== digest
  )
    throw new Error(`The stored checkpoint ${digest} has been altered.`);
  return heads;
}

/** Has the server compare its search rows with its versions. */
export async function rowProblems(client: Client): Promise<Breach[]> {
  const breaches: Breach[] = [];
  const progress = new Progress((done) => `Checking the search rows: ${plural(done, "problem")} so far`);
  for await (const page of client.largePages<Breach>("/v1/row-problems")) {
    for (const breach of page) breaches.push(breach);
    progress.advance(page.length);
  }
  progress.end();
  return breaches;
}

type Subject = Expectation & { listed: boolean };

type Listed = Pick<CalendarView, "id" | "version"> & { judgement?: number | undefined };

function expectations(listed: Listed[], heads: Head[], chain: ChainName): Map<string, Subject> {
  const subjects = new Map<string, Subject>();
  for (const [calendarId, checkpoint] of headsOfChain(heads, chain))
    subjects.set(calendarId, { calendarId, chain, checkpoint, recorded: 0, listed: chain !== "versions" });
  for (const { id, judgement = 0, version } of listed) {
    const recorded = chain === "versions" ? version : judgement;
    if (chain === "versions" || recorded > 0)
      subjects.set(id, { ...subjects.get(id), calendarId: id, chain, recorded, listed: true });
  }
  return subjects;
}

async function verifyAll(client: Client, subjects: Subject[]): Promise<Verdict> {
  const total: Verdict = { versions: 0, breaches: [] };
  const progress = new Progress((done) => `${done} of ${plural(subjects.length, "calendar")}`);
  const verify = async (subject: Subject) => ({
    subject,
    ...(await verifyChain(linksOf(client, subject), subject)),
  });
  for await (const { subject, versions, breaches } of pMapIterable(subjects, verify, { concurrency: 4 })) {
    total.versions += versions;
    total.breaches.push(...breaches);
    if (!subject.listed && breaches.every(({ endedAt }) => endedAt))
      total.breaches.push(unlisted(subject.calendarId, versions));
    progress.advance();
  }
  progress.end();
  return total;
}

async function* linksOf(client: Client, { calendarId, chain }: Subject): AsyncGenerator<Link> {
  const query = chain === "judgements" ? { of: chain } : {};
  for await (const page of client.pages<LinkView>(`${calendarPath(calendarId)}/chain`, query)) {
    for (const { version, hash, content } of page) yield { version, hash, text: unpack(content) };
  }
}
