import pMap from "p-map";
import type { Calendar, Part } from "#core/calendars/record";
import { concluded } from "#core/calendars/transitions/discovery";
import { fingerprint } from "#core/digest";
import { currentRun, finished, hasFailed, type Run, runSchema } from "#core/discovery/run";
import type { Sighting } from "#core/discovery/sighting";
import type { User } from "#core/people/account";
import { asFailure, GoogleError, refusalOf } from "#google/errors";
import type { TickDependencies } from "../dependencies.ts";
import { resumable } from "../job.ts";
import { takePage } from "../page.ts";
import { endProblem, reportFailure } from "../unknowns/problems.ts";
import { readersOtherThan } from "./refusals.ts";
import { noteRenames } from "./renames.ts";
import { primaryOf, saveSightings } from "./save-sightings.ts";

/** Small enough that a page of users, with one request for each, fits in discovery's share of any tick. */
const PAGE = 100;
const CONCURRENCY = 16;
const TRIES = 3;
const MAX_UNLISTED = 10_000;

const STEPS = { users: readUsers, resources: readResources, conclude };
const FOLLOWING = { users: "resources", resources: "conclude", conclude: "done" } as const;
const TYPES_LISTED: Record<keyof typeof STEPS, Run["partial"]> = {
  users: ["user", "secondary"],
  resources: ["resource"],
  conclude: [],
};

/** Finds the Workspace's calendars, a page at a time and over as many ticks as that takes. */
export const discover = resumable<Run>({
  name: "discovery",
  part: "discovery",
  cursor: runSchema,
  isOn: ({ discovery }) => discovery,
  due(deps, saved) {
    const run = currentRun(saved, deps.config, deps.epoch, deps.now());
    return mayStep(deps, run) ? run : undefined;
  },
  async step(deps, before) {
    const run = before.step === "done" ? before : await advance(deps, before, before.step);
    return run.step === "done" ? finish(deps, run) : run;
  },
  goesOn: (deps, run) => run.failures === 0 && mayStep(deps, run),
});

/** Discovery takes at most half of the quota. The rest is for calendars that are due. */
function mayStep({ quota }: TickDependencies, { step }: Run): boolean {
  return step !== "done" && quota.hasRoomForDiscovery();
}

async function finish(deps: TickDependencies, run: Run): Promise<Run> {
  if (!hasFailed(run)) await endProblem(deps, "discovery");
  deps.log.info("Discovery has finished", {
    partial: run.partial.join() || undefined,
    usersUnlisted: run.unlisted.length,
  });
  return finished(run, deps.config);
}

async function advance(deps: TickDependencies, run: Run, step: keyof typeof STEPS): Promise<Run> {
  try {
    const done = await STEPS[step](deps, run);
    return { ...done, step: done.next ? step : FOLLOWING[step], failures: 0 };
  } catch (error) {
    if (!(error instanceof GoogleError)) throw error;
    await reportFailure(deps, "discovery", error);
    if (error.kind === "transient" && run.failures + 1 < TRIES) return { ...run, failures: run.failures + 1 };
    return {
      ...run,
      step: FOLLOWING[step],
      next: undefined,
      failures: 0,
      partial: [...run.partial, ...TYPES_LISTED[step]],
    };
  }
}

async function readUsers(deps: TickDependencies, run: Run): Promise<Run> {
  const { admin, config, signal } = deps;
  if (!config.discovery?.users && !config.discovery?.secondary) return run;
  const { items, next } = await admin.listUsers({ reader: config.google.admin, signal }, run.next, PAGE);
  // A guest has no calendar here.
  const users = items.filter(({ guest }) => !guest);
  await noteRenames(deps, users);
  await saveSightings(
    deps,
    run,
    users.map((user) => primaryOf(user, config)),
  );
  if (!config.discovery.secondary || run.listsReadAt !== undefined) return { ...run, next };

  const lists = await pMap(users, (user) => listOwned(deps, user), { concurrency: CONCURRENCY });
  await saveSightings(
    deps,
    run,
    lists.flatMap((list) => (Array.isArray(list) ? list : [])),
  );
  const failure = await failureAmong(deps, lists);
  if (failure) await reportFailure(deps, "discovery", failure);
  const unlisted = [
    ...run.unlisted,
    ...users.filter((_, index) => !Array.isArray(lists[index])).map(({ email }) => markOf(email)),
  ];
  const counted = {
    ...run,
    next,
    flawed: run.flawed || failure !== undefined,
    listed: (run.listed ?? 0) + lists.filter(Array.isArray).length,
    lost: (run.lost ?? 0) + (failure ? lists.filter((list) => list instanceof GoogleError).length : 0),
  };
  if (unlisted.length <= MAX_UNLISTED) return { ...counted, unlisted };
  return { ...counted, partial: [...new Set([...run.partial, "secondary" as const])] };
}

async function listOwned(
  { google, quota, signal }: TickDependencies,
  { email, active }: User,
): Promise<Sighting[] | GoogleError | undefined> {
  if (!active) return undefined;
  quota.spend(email, 1, "discovery");
  return google.listOwned({ reader: email, signal }).catch(asFailure);
}

/**
 * Returns the error to report from fetching a page of users' calendars, if any. A transient error always
 * counts. Google always refuses some users, such as those without Calendar, so a refusal counts only if every
 * user and reader tried is refused.
 */
async function failureAmong(
  deps: TickDependencies,
  lists: (Sighting[] | GoogleError | undefined)[],
): Promise<GoogleError | undefined> {
  const errors = lists.filter((list) => list instanceof GoogleError);
  const passing = errors.find(({ kind }) => kind === "transient");
  if (passing || errors.length === 0 || lists.some(Array.isArray)) return passing;
  for await (const reader of readersOtherThan(deps, undefined))
    if (!(await refusalOf(deps.google.listOwned({ reader, signal: deps.signal })))) return undefined;
  return errors[0];
}

function markOf(email: string | undefined): string {
  return fingerprint(email).slice(0, 8);
}

async function readResources(deps: TickDependencies, run: Run): Promise<Run> {
  const { admin, config, signal } = deps;
  if (!config.discovery?.resources) return run;
  const { items, next } = await admin.listResources({ reader: config.google.admin, signal }, run.next, PAGE);
  await saveSightings(deps, run, items);
  return { ...run, next };
}

/** The last step: for a page of stored calendars, acts on whether this run saw each one, where it can tell. */
async function conclude({ fail, now, store }: TickDependencies, run: Run): Promise<Run> {
  const { items, next } = await takePage(
    store.calendars.list({ from: run.next, pageSize: 5 * PAGE, skip: fail }),
    5 * PAGE,
  );
  const unlisted = new Set(run.unlisted);
  const isKnown = ({ type, as, sighted }: Part<"discovery" | "identity">): boolean =>
    sighted?.run === run.startedAt ||
    (type !== undefined &&
      !run.partial.includes(type) &&
      !(type === "secondary" && (run.listsReadAt !== undefined || unlisted.has(markOf(as)))));
  const settle = (calendar: Calendar): Promise<Calendar> =>
    store.calendars.update(calendar, (current) => concluded(current, run.startedAt, now()));
  await pMap(items.filter(isKnown), settle, { concurrency: CONCURRENCY });
  return { ...run, next: next?.id };
}
