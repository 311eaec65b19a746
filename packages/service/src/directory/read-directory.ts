// Keeps the accounts up to date with the directory: who has which addresses, and who has left.

import pMap from "p-map";
import * as z from "zod";
import { listNow } from "#core/calendars/transitions/group";
import { isFuture } from "#core/clock";
import { type Config, peopleEvery } from "#core/config/config";
import { fingerprint } from "#core/digest";
import { groupId, isGroup } from "#core/groups/group-id";
import { domainOf } from "#core/identity/domain";
import { entriesOf } from "#core/intents/intent";
import {
  type Account,
  heldBy,
  holderAt,
  inUnit,
  type User,
  unknownAccount,
  withStatus,
} from "#core/people/account";
import { liveSelectors } from "#core/policy/fingerprint";
import { dayOf } from "#core/queries/tally";
import { unitTags } from "#core/selectors/selector";
import { MINUTE } from "#core/time";
import { GoogleError, refusalOf } from "#google/errors";
import type { Paged } from "#google/replies";
import type { Storage, TickDependencies } from "../dependencies.ts";
import { resumable } from "../job.ts";
import { takePage } from "../page.ts";
import { endProblem } from "../unknowns/problems.ts";
import { judgeAgain } from "./judge-again.ts";
import { noteGroupsListed, noteGroupsRefused, withScopeRemedy } from "./missing-scopes.ts";
import { MAX_UNITS, unitsSchema } from "./places.ts";
import { noteRenames } from "./renames.ts";

const PAGE = 200;
const RETRY_AFTER = 5 * MINUTE;

const runSchema = z.object({
  startedAt: z.number(),
  step: z.enum(["users", "groups", "missing", "done", "failed"]),
  next: z.string().optional(),
  /** How many pages have been read. Each has an item of its own, with marks of the addresses in it. */
  pages: z.int(),
  /** The domains in which users have addresses. The directory cannot tell whether one in any other exists. */
  domains: z.array(z.string()),
  /** Until this run has been through the users, those that earlier runs found. */
  formerDomains: z.array(z.string()).optional(),
  /** The tags of the units that this run has found so far. Once it is through the users, they become `units`. */
  seenUnits: z.array(z.string()).optional(),
  ...unitsSchema.shape,
  /** The start of the previous run, if that succeeded today. Users whom it saved unchanged are then skipped. */
  previous: z.number().optional(),
});
type Run = z.infer<typeof runSchema>;

const pageSchema = z.object({
  marks: z.array(z.string()),
  /** The start of the run that wrote this page, and a fingerprint of each user that it saved. */
  run: z.number().optional(),
  users: z.array(z.string()).optional(),
});
const markOf = (subject: string | User): string => fingerprint(subject).slice(0, 12);

/** Reads the directory every `people.every`, over as many ticks as that takes. */
export const readDirectory = resumable<Run, Set<string>>({
  name: "people",
  part: "people",
  cursor: runSchema,
  isOn: ({ people }) => people,
  due({ config, now }, run) {
    if (run?.step !== "done" && run?.step !== "failed") return run ?? newRun(now());
    const every = peopleEvery(config);
    const interval = run.step === "failed" ? Math.min(every, RETRY_AFTER) : every;
    // An earlier release's run has not noted the units.
    const lacksUnits = run.step === "done" && !run.units;
    return lacksUnits || now() >= run.startedAt + interval || isFuture(run.startedAt, now())
      ? newRun(now(), run)
      : undefined;
  },
  async step(deps, run, once) {
    if (run.step !== "missing") return readPage(deps, run);
    const after = await lookUpMissing(deps, run, await once(() => readMarks(deps, run)));
    if (after.step === "done") await endProblem(deps, "people");
    return after;
  },
  goesOn: (_, { step }) => step !== "done",
  // A page token may expire, so a run that Google has failed begins again.
  afterFailure: ({ now }, run, error) =>
    error instanceof GoogleError ? { ...run, step: "failed", startedAt: now() } : undefined,
});

/** Has the next tick compare every user with their stored account. */
export function restartDirectory({ store }: Storage): Promise<void> {
  // A run that failed long ago is repeated at once, and nothing of it is relied on.
  return store.progress.save("people", { ...newRun(0), step: "failed" });
}

/** The first run of each day compares every user with their stored account, in case any has come to differ. */
function newRun(now: number, last?: Run): Run {
  const previous = last?.step === "done" && dayOf(last.startedAt) === dayOf(now) ? last.startedAt : undefined;
  const formerDomains = [...new Set([...(last?.domains ?? []), ...(last?.formerDomains ?? [])])];
  return {
    startedAt: now,
    step: "users",
    pages: 0,
    domains: [],
    formerDomains,
    previous,
    units: last?.units,
  };
}

async function readPage(deps: TickDependencies, run: Run): Promise<Run> {
  const { store } = deps;
  const { items: users, next } = await listPage(deps, run);
  const page = `people ${run.pages}` as const;
  const before = run.previous === undefined ? undefined : await store.progress.get(page, pageSchema);
  const saved = new Set(before?.run === run.previous ? before?.users : []);
  await saveUsers(
    deps,
    users.filter((user) => !saved.has(markOf(user))),
    run.units !== undefined,
  );
  const addresses = users.flatMap(({ aliases, email }) => [email, ...aliases]);
  await store.progress.save(page, {
    marks: addresses.map(markOf),
    run: run.startedAt,
    users: users.map(markOf),
  });
  // A guest's real address is in another company's domain.
  const own = users.flatMap(({ aliases, email, guest }) => (guest ? [] : [email, ...aliases]));
  const domains = [...new Set([...run.domains, ...own.map(domainOf)])];
  const step = next ? run.step : run.step === "users" ? "groups" : "missing";
  const units = [
    ...new Set([...(run.seenUnits ?? []), ...users.flatMap(({ unit }) => unitTags(unit))]),
  ].slice(0, MAX_UNITS + 1);
  return {
    ...run,
    ...(step === "users" ? { seenUnits: units } : run.step === "users" && { seenUnits: undefined, units }),
    step,
    next,
    pages: run.pages + 1,
    domains,
    formerDomains: step === "users" ? run.formerDomains : [],
  };
}

async function listPage(deps: TickDependencies, run: Run): Promise<Paged<User>> {
  const { admin, config, signal } = deps;
  const caller = { reader: config.google.admin, signal };
  const request =
    run.step === "users" ? admin.listUsers(caller, run.next, PAGE) : admin.listGroups(caller, run.next, PAGE);
  const refusal = await refusalOf(request);
  if (run.step === "users") return refusal ? Promise.reject(withScopeRemedy(refusal)) : request;
  // Refused groups are a problem of their own, which must not keep leavers from being seen.
  if (refusal) await noteGroupsRefused(deps, withScopeRemedy(refusal));
  else await noteGroupsListed(deps);
  return refusal ? { items: [], next: undefined } : request;
}

async function readMarks({ store }: TickDependencies, { pages }: Run): Promise<Set<string>> {
  const all = await pMap(Array(pages).keys(), (page) => store.progress.get(`people ${page}`, pageSchema), {
    concurrency: 10,
  });
  return new Set(all.flatMap((page) => page?.marks ?? []));
}

/** `isLater` says that the directory has been read before, so that a user whom we do not know is new. */
async function saveUsers(deps: TickDependencies, users: User[], isLater = true): Promise<void> {
  const bearingOf = bearingOn(deps.config);
  const held = users.flatMap((user) => [user.email, ...user.aliases].map((address) => ({ address, user })));
  const known = new Map(
    (await deps.store.accounts.getMany(held.map(({ address }) => address))).map((each) => [each.id, each]),
  );
  const save = ({ address, user }: (typeof held)[number]): Promise<void> =>
    changeAccount(deps, known.get(address) ?? unknownAccount(address), (current) => {
      // A new address of a known user begins with the addresses that they have had.
      const earlier = held.flatMap(
        (other) => (other.user === user && holderAt(known.get(other.address))) || [],
      );
      const former = earlier.flatMap(({ addresses, userId }) => (userId === user.id ? addresses : []));
      const next = inUnit(
        heldBy(current, { ...user, aliases: [...user.aliases, ...former] }, deps.now()),
        user.unit,
        isLater && current.holders.length === 0,
      );
      return bearingOf(next) === bearingOf(current) ? next : { ...next, changedAt: deps.now() };
    });
  await pMap(held, save, { concurrency: 10 });
  await noteRenames(
    deps,
    users.filter(({ id = "" }) => !isGroup(id)),
  );
}

/** Returns a function that gives what the policy names of an account: its units, and its user's other addresses. */
function bearingOn(config: Config): (account: Account) => string {
  const named = new Set([
    ...liveSelectors(config),
    ...entriesOf(config.policy).map(({ principal }) => `owner:${principal[0]?.value}`),
  ]);
  return (account) => {
    const aliases =
      holderAt(account)?.addresses.flatMap((address) => (address === account.id ? [] : `owner:${address}`)) ??
      [];
    return [...unitTags(account.unit), ...aliases].filter((tag) => named.has(tag)).join();
  };
}

/** A listing can skip a user, so an address that it lacks is asked about by itself. */
async function lookUpMissing(deps: TickDependencies, run: Run, seen: Set<string>): Promise<Run> {
  const { accounts } = deps.store;
  const { items, next } = await takePage(accounts.positions(run.next, PAGE), PAGE);
  const missing = await accounts.getMany(
    items.filter((address) => !seen.has(markOf(address)) && run.domains.includes(domainOf(address))),
    deps.fail,
  );
  const settle = async (account: Account): Promise<void> => {
    const status = account.status === "gone" ? "gone" : await statusOf(deps, account);
    await changeAccount(deps, account, (current) =>
      status ? withStatus(current, status, deps.now()) : current,
    );
  };
  await pMap(missing, settle, { concurrency: 4 });
  return { ...run, step: next ? "missing" : "done", next };
}

/** Undefined if the status has been saved already, or the directory does not tell. Only a 404 means gone. */
async function statusOf(deps: TickDependencies, account: Account): Promise<Account["status"] | undefined> {
  const { admin, config, signal } = deps;
  const caller = { reader: config.google.admin, signal };
  // A user who was renamed, and whose old address was removed at once, is still found by their id.
  const userId = account.status === "other" ? undefined : holderAt(account)?.userId;
  const request = admin.findUser(caller, userId ?? account.id);
  const refusal = await refusalOf(request);
  const user = refusal ? undefined : await request;
  const isHeld = user && [user.email, ...user.aliases].includes(account.id);
  // Google answers 400 if the address is a group's.
  if (refusal && refusal.status !== 404 && refusal.status !== 400) return undefined;
  const noGroup = isHeld ? undefined : await refusalOf(admin.findGroup(caller, account.id));
  if (!isHeld && !noGroup) return "other";
  if (!user) return refusal?.status === 404 && noGroup?.status === 404 ? "gone" : undefined;
  // An address that nobody else has taken still stands for its last holder.
  await saveUsers(deps, [isHeld ? user : { ...user, aliases: [...user.aliases, account.id] }]);
  return undefined;
}

/** Saves the change. If the account has become stale, or is so no longer, or has moved or become a group's, its rules are judged again. */
async function changeAccount(
  deps: TickDependencies,
  known: Account,
  change: (current: Account) => Account,
): Promise<void> {
  const account = await deps.store.accounts.update(known, change);
  const { changedAt: at, id } = account;
  if (at === undefined) return;
  const isAlias = account.holders.some(({ userId }) => isGroup(userId) && userId !== groupId(id));
  const types = isAlias ? ["user", "group"] : ["user"];
  await judgeAgain(
    deps,
    types.map((type) => ({ type, value: id })),
    deps.correlationId,
  );
  // If it was followed as a group of its own, its next listing ends that.
  const followed = isAlias ? await deps.store.calendars.get(groupId(id)) : undefined;
  if (followed?.watched)
    await deps.store.calendars.update(followed, (current) => listNow(current, deps.now()));
  await deps.store.accounts.update(account, (current) =>
    current.changedAt === at ? { ...current, changedAt: undefined } : current,
  );
}
