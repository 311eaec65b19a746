// What selects a calendar, and why a selector may select too little.

import pMap, { pMapIterable } from "p-map";
import * as z from "zod";
import { idsOf } from "#core/calendars/calendar";
import type { Calendar, Part } from "#core/calendars/record";
import { InputError } from "#core/errors";
import { CUSTOMER, groupId, isGroup } from "#core/groups/group-id";
import { isInternal } from "#core/identity/domain";
import { addressesAt, holderAt } from "#core/people/account";
import { selectorsIn } from "#core/policy/fingerprint";
import { isWhole } from "#core/rebuild/rebuild";
import {
  isId,
  isLive,
  kindOf,
  ownerOf,
  type Place,
  selectsPlace,
  subjectOf,
  typeTag,
  unitTags,
} from "#core/selectors/selector";
import { describeUnknown } from "#core/unknowns/describe";
import { unknownOfGap } from "#core/unknowns/of-history";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { isOnboarding } from "../unknowns/discovery.ts";
import { gapAt } from "../unknowns/gaps.ts";
import { readRebuild } from "../unknowns/rebuild.ts";
import { readAccounts } from "./accounts.ts";
import { groupsAbove, groupsWithin } from "./nesting.ts";

const concurrency = 20;
const NOT_FOLLOWED =
  "It follows only the groups that a rule or the deployed policy names. An intent with only a name and this selector is enough.";

export type Placed = Part<"discovery" | "identity" | "person"> & Pick<Calendar, "judging">;

/**
 * Reads only what these `selectors` need, and for ids and types nothing. With `at`, the owner's addresses and groups are
 * those of that time. No history is kept of units, or of who owned a shared calendar.
 */
export async function placeOf(
  deps: Dependencies,
  calendar: Placed,
  selectors: string[],
  at?: number,
): Promise<{ place: Place; firstRead: string[] }> {
  const place = [...idsOf(calendar), typeTag(calendar.id)];
  const owner = ownerOf(calendar);
  if (!owner || !selectors.some(isLive)) return { place, firstRead: [] };
  const accounts = await readAccounts(deps, deps.config.people ? [owner] : [], at);
  const addresses = addressesAt(accounts, owner, at);
  const { hasMoved, unit } = accounts.get(holderAt(accounts.get(owner), at)?.addresses[0] ?? owner) ?? {};
  place.push(...addresses.map((address) => `owner:${address}`), ...unitTags(unit));
  const firstRead = hasMoved ? [] : unitTags(unit);
  if (!deps.config.people || !selectors.some((each) => kindOf(each) === "members"))
    return { place, firstRead };

  const everyone = isInternal(deps.config, owner) ? [{ type: CUSTOMER }] : [];
  const [ascent, rebuild] = await Promise.all([
    groupsAbove(deps, [...addresses.map((value) => ({ type: "user", value })), ...everyone], at),
    readRebuild(deps),
  ]);
  const tagsOf = (groups: Iterable<string>): string[] => [...groups].map((address) => `members:${address}`);
  // The members' rows may be missing until a rebuild has made them, and that is no leaving.
  const kept = isWhole(rebuild, "grantees") ? [] : (calendar.judging?.basis.selected ?? []);
  return {
    place: [...place, ...tagsOf(ascent.paths.keys()), ...kept.filter((each) => kindOf(each) === "members")],
    firstRead: [...firstRead, ...tagsOf(ascent.firstRead)],
  };
}

export interface Unresolved {
  selector: string;
  message: string;
  /** Waiting will not help, and no other problem tells of it. */
  isBroken: boolean;
}

/** The tags of the units in which the directory's last reading found users. */
export const unitsSchema = z.object({ units: z.array(z.string()).optional() });
/** With more units than this, no record of them is kept, and a mistyped one goes unnoticed. */
export const MAX_UNITS = 3000;

/** The selectors that cannot be relied on just now, or for the time `at`. */
export async function unresolvedAmong(
  deps: Dependencies,
  selectors: string[],
  at?: number,
): Promise<Unresolved[]> {
  const { config, store } = deps;
  const live = selectors.filter(isLive);
  const { units } =
    (config.people && live.length > 0 && (await store.progress.get("people", unitsSchema))) || {};
  const troubleWith = async (selector: string): Promise<[string, boolean] | undefined> => {
    const kind = kindOf(selector);
    const subject = subjectOf(selector);
    if (config.people && !units && kind !== "members") return ["The directory has not been read yet.", false];
    if (kind === "owner") {
      const isAllKnown = config.people ? isInternal(config, subject) : !config.discovery;
      if (!isAllKnown || config.calendars.some(({ id }) => id === subject)) return undefined;
      const known = (await store.calendars.get(subject)) ?? holderAt(await store.accounts.get(subject));
      return known ? undefined : ["aclwatch knows no such person.", true];
    }
    if (!config.people) return ["It needs `people` to be on.", true];
    if (kind === "members") return troubleWithGroup(deps, subject, at);
    return units?.includes(selector) || (units?.length ?? 0) > MAX_UNITS
      ? undefined
      : ["No user is in that unit.", true];
  };
  const troubles = await pMap(live, troubleWith, { concurrency });
  return live.flatMap((selector, index) => {
    const [why, isBroken = false] = troubles[index] ?? [];
    return why
      ? { selector, message: `aclwatch cannot tell which calendars ${selector} selects. ${why}`, isBroken }
      : [];
  });
}

async function troubleWithGroup(
  deps: Dependencies,
  address: string,
  at?: number,
): Promise<[string, boolean] | undefined> {
  if (!isInternal(deps.config, address)) return ["It is not one of the company's groups.", true];
  for await (const { path, version } of groupsWithin(deps, address, at)) {
    const [own, outer] = path;
    const group = await deps.store.calendars.get(groupId(own));
    const gap = group && at !== undefined ? await gapAt(deps, group, at) : group?.gap;
    const isFollowed = at === undefined ? group?.watched : group !== undefined;
    if (!isFollowed && !outer) return [NOT_FOLLOWED, false];
    if (gap?.reason === "notFound" && outer) continue;
    if (gap?.reason === "notFound") return ["Google knows no such group.", true];
    if (gap && gap.cause !== "unchecked")
      return [describeUnknown(unknownOfGap(groupId(own), gap)), gap.reason === "hidden"];
    if (!version) return [`${own} has not been read yet.`, false];
  }
  return undefined;
}

/** The ids, patterns and types among `selectors` that match no calendar which aclwatch has ever watched. */
export async function matchingNothing(
  { config, store }: Dependencies,
  selectors: string[],
): Promise<string[]> {
  const ids = new Set(selectors.filter(isId));
  const patterns = new Set(selectors.filter((each) => !isId(each) && !isLive(each)));
  const strikeOut = (id: string): void => {
    ids.delete(id);
    for (const pattern of patterns) if (selectsPlace([pattern], [id, typeTag(id)])) patterns.delete(pattern);
  };
  for (const { id } of config.calendars) strikeOut(id);
  for (const { id } of await store.calendars.getMany([...ids])) strikeOut(id);
  for await (const id of patterns.size > 0 ? store.calendars.positions(undefined, 1000) : []) {
    strikeOut(id);
    if (patterns.size === 0) break;
  }
  return [...ids, ...patterns];
}

/** The policy's ids, patterns and types that select nothing. Discovery may still find their calendars at first. */
export async function unmatchedInPolicy(deps: Dependencies): Promise<Unresolved[]> {
  const unmatched = await matchingNothing(deps, selectorsIn(deps.config.policy));
  const isBroken = unmatched.length > 0 && !(await isOnboarding(deps));
  return unmatched.map((selector) => {
    const why = isId(selector) ? "with that id; a group takes members: in front" : "that matches";
    const message = `aclwatch cannot tell which calendars ${selector} selects. It has watched none ${why}.`;
    return { selector, message, isBroken };
  });
}

/** For a list, which must not pass for whole if it is not. */
export async function requireResolved(deps: Dependencies, selectors: string[], at?: number): Promise<void> {
  for (const id of selectors) if (isId(id)) await findCalendar(deps, id);
  const unresolved = await unresolvedAmong(deps, selectors, at);
  if (unresolved.length > 0) throw new InputError(unresolved.map(({ message }) => message).join(" "));
}

/** Yields every item, with whether the selectors choose one of its calendars, today or at `at`. Without selectors, they do. */
export async function* withSelected<T>(
  deps: Dependencies,
  selectors: string[] | undefined,
  items: AsyncIterable<T> | Iterable<T>,
  calendarsOf: (item: T) => string[],
  at?: number,
): AsyncGenerator<T & { isSelected: boolean }> {
  if (!selectors) {
    for await (const item of items) yield { ...item, isSelected: true };
    return;
  }
  await requireResolved(deps, selectors, at);
  const known = new Map<string, Promise<boolean>>();
  const lookUp = async (id: string): Promise<boolean> => {
    const calendar = isGroup(id) ? undefined : await deps.store.calendars.get(id);
    return (
      calendar !== undefined && selectsPlace(selectors, (await placeOf(deps, calendar, selectors, at)).place)
    );
  };
  const mark = async (item: T): Promise<T & { isSelected: boolean }> => {
    const ids = calendarsOf(item);
    for (const id of ids) if (!known.has(id)) known.set(id, lookUp(id));
    return { ...item, isSelected: (await Promise.all(ids.map((id) => known.get(id)))).includes(true) };
  };
  yield* pMapIterable(items, mark, { concurrency });
}
