// A renamed user's calendar gets a new id, and their rules a new spelling. Neither exposes anything.
import pMap from "p-map";
import type { Calendar } from "#core/calendars/record";
import { newCalendar } from "#core/calendars/transitions/identity";
import { ownedBy, renamedAway, renamedFrom } from "#core/calendars/transitions/person";
import type { Config } from "#core/config/config";
import type { Change } from "#core/history/change";
import { isInternal } from "#core/identity/domain";
import { holderAt, type User } from "#core/people/account";
import { asFailure, GoogleError } from "#google/errors";
import type { Dependencies, GoogleDependencies } from "../dependencies.ts";

/** A version with more such changes than this is no mere rename. */
const MAX_LOOKED_UP = 5;

export function readsDirectory({ discovery, people }: Config): boolean {
  return Boolean(people || discovery?.users || discovery?.secondary);
}

/** Undefined if the directory does not know the user, or does not answer. */
export async function lookUp(
  { admin, config, signal }: GoogleDependencies,
  key: string,
): Promise<User | undefined> {
  const user = await admin
    .findUser({ reader: config.google.admin, signal, expectsRefusal: true }, key)
    .catch(asFailure);
  return user instanceof GoogleError ? undefined : user;
}

/** Notes on the users' calendars whose they are, and links the calendars of those who have been renamed. */
export async function noteRenames(deps: Dependencies, users: User[]): Promise<void> {
  const ids = users.flatMap(({ email, aliases }) => [email, ...aliases]);
  const calendars = new Map(
    (await deps.store.calendars.getMany(ids)).map((calendar) => [calendar.id, calendar]),
  );
  const note = async (user: User): Promise<void> => {
    const own = calendars.get(user.email);
    if (own && own.userId !== user.id)
      await deps.store.calendars.update(own, (current) => ownedBy(current, user.id));
    // An alias alone proves no rename: a leaver's address is often given to a colleague.
    // Discovery may have missed the old id first, and taken the calendar for gone.
    for (const former of user.aliases.flatMap((alias) => calendars.get(alias) ?? []))
      if ((former.watched || former.gap?.reason === "gone") && user.id && former.userId === user.id)
        await link(deps, former, user);
  };
  await pMap(users, note, { concurrency: 10 });
}

/** Notes whose a newly read calendar is. `noteRenames` would not until the next day, as it skips unchanged users. */
export async function noteUser({ config, store }: Dependencies, calendar: Calendar): Promise<void> {
  const holder =
    config.people && !calendar.userId ? holderAt(await store.accounts.get(calendar.id)) : undefined;
  if (holder?.addresses[0] === calendar.id)
    await store.calendars.update(calendar, (current) => ownedBy(current, current.userId ?? holder.userId));
}

/** For a calendar that Google refuses. Returns true if that is because of a rename, which has now been followed. */
export async function followRename(deps: GoogleDependencies, calendar: Calendar): Promise<boolean> {
  const { gap, id, userId } = calendar;
  const user =
    userId && gap?.cause !== "unreadable" && readsDirectory(deps.config) && (await lookUp(deps, userId));
  if (!user || user.email === id) return false;
  await link(deps, calendar, user);
  return true;
}

async function link({ log, now, store }: Dependencies, former: Calendar, user: User): Promise<void> {
  await store.calendars.update(newCalendar(user.email), (current) =>
    renamedFrom(current, former, user, now()),
  );
  await store.calendars.update(former, (current) => renamedAway(current, user.email, now()));
  log.info("Followed a rename", { from: former.id, to: user.email });
}

/** A leaver's address is often given to a colleague, which is no rename. */
async function wasAlwaysTheirs(
  { store }: Dependencies,
  address: string,
  userId: string | undefined,
): Promise<boolean> {
  const [account, calendar] = await Promise.all([store.accounts.get(address), store.calendars.get(address)]);
  const holders = account?.holders.length ? account.holders : [calendar];
  return userId !== undefined && holders.every((holder) => holder?.userId === userId);
}

/** Lowers to `info` the changes that only spell an insider anew, which the directory may not have told us of yet. */
export async function excuseRenames(deps: GoogleDependencies, changes: Change[]): Promise<Change[]> {
  const isSuspect = ({ kind, policy, scope }: Change): boolean =>
    kind === "granted" &&
    policy !== null &&
    scope.type === "user" &&
    isInternal(deps.config, scope.value ?? "");
  const suspects = readsDirectory(deps.config) ? changes.filter(isSuspect) : [];
  const excused = new Set<Change>();
  for (const change of suspects.length > MAX_LOOKED_UP ? [] : suspects) {
    const replaced = changes.flatMap(
      ({ after, before, scope }) => (after === null && before === change.after && scope.value) || [],
    );
    if (replaced.length === 0) continue;
    const user = await lookUp(deps, change.scope.value ?? "");
    for (const alias of user?.aliases.filter((each) => replaced.includes(each)) ?? [])
      if (await wasAlwaysTheirs(deps, alias, user?.id)) excused.add(change);
  }
  return changes.map((change) =>
    excused.has(change) ? { ...change, severity: "info", policy: null } : change,
  );
}
