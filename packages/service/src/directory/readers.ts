import type { Calendar, Part } from "#core/calendars/record";
import type { Rule } from "#core/calendars/rule";
import { withStandIn } from "#core/calendars/transitions/identity";
import { type Config, readerOf } from "#core/config/config";
import type { Version } from "#core/history/version";
import { isPrimaryCalendar } from "#core/identity/address";
import { isInternal } from "#core/identity/domain";
import type { Caller } from "#google/call";
import { refusalToRead } from "#google/culprit";
import type { GoogleDependencies } from "../dependencies.ts";

const MAX_OWNERS_TRIED = 5;

export function callerFor({ config, signal }: GoogleDependencies, calendar: Calendar): Caller {
  return { reader: readerOf(calendar, config), signal, expectsRefusal: calendar.gap?.cause === "unreadable" };
}

/** After Google refused a calendar's reader, switches to another who can read it. Returns false if nobody can. */
export async function replaceReader(
  deps: GoogleDependencies,
  calendar: Calendar,
  head: Version | undefined,
): Promise<boolean> {
  const { config, google, log, now, store } = deps;
  const refused = callerFor(deps, calendar);
  const usual = readerOf({ ...calendar, standIn: undefined }, config);
  // Without domain-wide delegation, aclwatch cannot read as any other user.
  if (!usual) return false;

  for (const reader of new Set([usual, ...standInsFor(calendar, head, config)])) {
    if (reader === refused.reader || (await refusalToRead(google, calendar.id, { ...refused, reader })))
      continue;
    const standIn = reader === usual ? undefined : reader;
    await store.calendars.update(calendar, (current) => withStandIn(current, standIn, now()));
    log.info("Moved to another reader", { reader });
    return true;
  }
  return false;
}

/**
 * Returns the readers to try in place of a refused one, in order. For a shared calendar its internal owners
 * come first, which spreads the load. For a person's own calendar the administrator comes first.
 */
function standInsFor(
  { id, dataOwner }: Part<"discovery" | "identity">,
  head: Version | undefined,
  config: Config,
): string[] {
  const insiders = insideOwners(head?.rules ?? [], config, dataOwner);
  const admin = config.google.admin ?? [];
  return (isPrimaryCalendar(id) ? [admin, insiders] : [insiders, admin]).flat();
}

/** A few of the company's users who own a calendar, beginning with its data owner. */
export function insideOwners(rules: Rule[], config: Config, dataOwner?: string): string[] {
  const owners = rules.flatMap(({ role, scope }) =>
    role === "owner" && scope.type === "user" ? (scope.value ?? []) : [],
  );
  return [dataOwner ?? [], owners]
    .flat()
    .filter((owner) => isInternal(config, owner))
    .slice(0, MAX_OWNERS_TRIED);
}
