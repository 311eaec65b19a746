// What the directory says about one of the company's addresses.
import * as z from "zod";
import { addressOf, groupId, isGroup } from "../groups/group-id.ts";

/** One user who has had the address, with all of their own addresses. The primary one is first. */
const holderSchema = z.object({ userId: z.string(), since: z.number(), addresses: z.array(z.string()) });
type Holder = z.infer<typeof holderSchema>;

export const accountSchema = z.object({
  /** The address. */
  id: z.string(),
  /** `suspended` includes archived. `other` is an address that exists but is no user's, such as a group's. */
  status: z.enum(["unknown", "active", "suspended", "gone", "other"]),
  /** Oldest first. A user stays the last holder after giving the address up, until someone else has it. */
  holders: z.array(holderSchema),
  /** A new rule has named the address, or its user was active, so people are to be told if it is stale. */
  isNews: z.boolean().optional(),
  /** When it was first seen to be suspended or gone, if it is. */
  staleSince: z.number().optional(),
  /** How often it has come back from being suspended or gone. */
  reopenings: z.int().optional(),
  /** The path of its user's organisational unit. `hasMoved` says that we saw them come into it. */
  unit: z.string().optional(),
  hasMoved: z.boolean().optional(),
  /** Since when its rules have been waiting to be judged again. */
  changedAt: z.number().optional(),
  revision: z.int(),
});
export type Account = z.infer<typeof accountSchema>;

/** A user of the Workspace. Their `id` outlives a rename. */
export interface User {
  id: string | undefined;
  email: string;
  aliases: string[];
  /** Set for a guest of the company, to their real address, which is among the aliases too. */
  guest?: string;
  name: string | undefined;
  unit?: string | undefined;
  /** The user is neither suspended nor archived, and so can be impersonated. */
  active: boolean;
}

export function unknownAccount(address: string): Account {
  return { id: address, status: "unknown", holders: [], revision: 0 };
}

export function isStale(account: Account | undefined): boolean {
  return account?.status === "suspended" || account?.status === "gone";
}

export function holderAt(account: Account | undefined, time = Number.POSITIVE_INFINITY): Holder | undefined {
  return account?.holders.findLast(({ since }) => since <= time);
}

/** The main address of the group that had this address at that time, or has it now. */
export function groupHolding(
  account: Account | undefined,
  time = Number.POSITIVE_INFINITY,
): string | undefined {
  const { userId = "" } = holderAt(account, time) ?? {};
  const isGivenUp = account?.status === "gone" && (account.staleSince ?? 0) <= time;
  return isGroup(userId) && !isGivenUp ? addressOf(userId) : undefined;
}

/** Rises whenever the account is restored or its address changes hands. It is a count, so a wrong clock cannot upset it. */
export function eraOf(account: Account | undefined): number {
  return eraAt(account, Number.POSITIVE_INFINITY) + (account?.reopenings ?? 0);
}

/** The era at a time before reopenings were counted: how often the address had changed hands by then. */
export function eraAt(account: Account | undefined, time: number): number {
  return account?.holders.slice(1).filter(({ since }) => since <= time).length ?? 0;
}

/** The address, then the others of whoever had it at that time, except those that were then somebody else's. */
export function addressesAt(
  accounts: Map<string, Account> | undefined,
  address: string,
  time?: number,
): string[] {
  const { addresses = [], userId } = holderAt(accounts?.get(address), time) ?? {};
  return [
    address,
    ...addresses.filter(
      (other) => other !== address && holderAt(accounts?.get(other), time)?.userId === userId,
    ),
  ];
}

/** Returns `account` itself if the status is the same. */
export function withStatus(account: Account, status: Account["status"], now: number): Account {
  if (account.status === status) return account;
  // A group that has been given the address takes it from its last holder.
  const taken =
    status === "other" ? [{ userId: groupId(account.id), since: now, addresses: [account.id] }] : [];
  const next = {
    ...account,
    status,
    holders: [...account.holders, ...taken],
    isNews: account.isNews || account.status === "active",
    // Its rules now stand for a group's members, or no longer do.
    ...([status, account.status].includes("other") && { changedAt: now }),
  };
  if (isStale(account) === isStale(next)) return next;
  return isStale(next)
    ? { ...next, changedAt: now, staleSince: now }
    : { ...next, changedAt: now, staleSince: undefined, reopenings: (account.reopenings ?? 0) + 1 };
}

/** Records that the user has the address now. Returns `account` itself if that was known. */
export function heldBy(account: Account, user: User, now: number): Account {
  const { id: userId = user.email, email, aliases, active } = user;
  const last = holderAt(account);
  const same = last?.userId === userId ? last : undefined;
  // Former addresses are kept, because rules and history may still spell them.
  const addresses = [...new Set([email, ...(same?.addresses ?? []), ...aliases])];
  const status = isGroup(userId) ? "other" : active ? "active" : "suspended";
  const next = withStatus(account, status, now);
  if (same?.addresses.join() === addresses.join()) return next;
  const holder = { userId, addresses, since: same?.since ?? (last ? now : 0) };
  const holders = [...account.holders.filter((each) => each !== same), holder];
  return { ...next, holders, ...(!same && isGroup(userId) && { changedAt: now }) };
}

/** Notes the user's unit. `isNewcomer` says that they have joined since the directory was first read. */
export function inUnit(account: Account, unit: string | undefined, isNewcomer: boolean): Account {
  return account.unit === unit
    ? account
    : { ...account, unit, hasMoved: account.unit !== undefined || isNewcomer };
}
