// What removing someone from every calendar involves, for the command line and the dashboard alike.

import { scopeOf } from "#core/calendars/rule-id";
import { abilityOf, nameOf } from "#core/history/describe-change";
import { compareText, plural } from "#core/text";
import type { AccessView } from "../contract/replies/queries.ts";
import type { Api } from "./api.ts";
import { limitsOfPages } from "./limits.ts";

const MAX_NAMED = 3;

type Named = Pick<AccessView, "calendarId" | "calendarName">;

export interface Survey {
  /** The calendars whose stored rules name them: those that are watched, and those that no longer are. */
  watched: AccessView[];
  unwatched: AccessView[];
  /** The groups that they are in, of those that lead to a calendar. */
  groups: string[];
  /** The access that removing those rules leaves, in words. */
  remaining: string[];
  warnings: string[];
  /** Calendars may be missing. */
  incomplete: boolean;
}

/** `only` narrows it to one calendar. Ask again after planning, whose listings may show more. */
export async function survey(api: Api, who: string, only?: string): Promise<Survey> {
  // A search takes a bare domain for everyone in it. A write takes it for the domain's own rule.
  const principal = who.replace(/^@?([^@:]+\.[^@:]+)$/, "domain:$1");
  const pages = await api.all("GET /v1/access", { principal });
  const access = pages
    .flatMap(({ items }) => items)
    .filter(({ calendarId }) => calendarId === (only ?? calendarId));
  const own = distinct(access.filter(({ shared, through }) => !shared && !through));
  const isWatched = ({ gap }: AccessView): boolean => gap?.cause !== "stopped";
  return {
    watched: own.filter(isWatched),
    unwatched: own.filter((each) => !isWatched(each)),
    groups: [
      ...new Set(
        access.flatMap(({ paths = [], shared }) => (shared ? [] : paths.flatMap(([first]) => first ?? []))),
      ),
    ],
    remaining: [...describePaths(who, access), ...describeShared(access.filter(({ shared }) => shared))],
    warnings: limitsOfPages(pages).warnings,
    incomplete: !only && pages.some(({ incomplete }) => incomplete),
  };
}

function distinct(access: AccessView[]): AccessView[] {
  return [...new Map(access.map((each) => [each.calendarId, each])).values()];
}

export async function oldestListing(api: Api): Promise<string[]> {
  const [oldest] = (await api.all("GET /v1/calendars", {}))
    .flatMap(({ items }) => items)
    .flatMap(({ checkedAt, state }) =>
      checkedAt && (state === "watching" || state === "polling") ? checkedAt : [],
    )
    .sort(compareText);
  return oldest
    ? [
        `The other calendars were not listed again. The oldest listing is from ${oldest}, and a share since then may be unseen.`,
      ]
    : [];
}

/** Names every group that they must leave, and what each path through groups gives. */
function describePaths(who: string, access: AccessView[]): string[] {
  const ways = access.flatMap(({ paths = [], ...item }) =>
    item.shared ? [] : paths.map((path) => ({ path, item })),
  );
  if (ways.length === 0) return [];
  const groups = [...new Set(ways.map(({ path }) => path[0]))];
  const lines = [...Map.groupBy(ways, ({ path }) => path.join(", which is in "))].map(([path, own]) => {
    const named = own.slice(0, MAX_NAMED).map(({ item }) => `${labelOf(item)} (${abilityOf(item.role)})`);
    const more = own.length > MAX_NAMED ? ` and ${own.length - MAX_NAMED} more` : "";
    return `Through ${path}, they keep access to ${named.join(", ")}${more}.`;
  });
  return [`aclwatch never edits a group. Remove ${who} from: ${groups.join(", ")}.`, ...lines];
}

export function labelOf({ calendarId, calendarName }: Named): string {
  return calendarName && calendarId.endsWith(".calendar.google.com")
    ? JSON.stringify(calendarName)
    : calendarId;
}

/** Sums up the access that others have too, in a line for each kind of grantee. */
export function describeShared(access: AccessView[]): string[] {
  const whose = ({ ruleId, via }: AccessView): string =>
    via === "group" ? "everyone in the company" : via === "default" ? "the public" : nameOf(scopeOf(ruleId));
  return [...Map.groupBy(access, whose)].map(([everyone, own]) => {
    const roles = [...Map.groupBy(own, ({ role }) => role)].map(
      ([role, each]) => `${abilityOf(role)} on ${plural(distinct(each).length, "calendar")}`,
    );
    return `What ${everyone} has, they have too: to ${roles.join(", and to ")}.`;
  });
}
