// Finds the change in our history that an entry of the audit log describes.

import {
  ANY_MEMBER,
  AUDIT_SKEW,
  changesFitting,
  type Entry,
  roleOf,
  scopesOf,
} from "#core/attribution/audit-entry";
import type { Calendar } from "#core/calendars/record";
import { granteeOf } from "#core/calendars/rule";
import type { DatedChange } from "#core/history/change";
import { judgeChange } from "#core/policy/judge-severity";
import { changesOf } from "#store/records/changes";
import type { Dependencies } from "../dependencies.ts";
import { selectionOf } from "../findings/circumstances.ts";

export interface Match {
  entry: Entry;
  /** The change in our history that the entry describes, if exactly one fits. */
  change?: DatedChange | undefined;
  /** If no change in our history fits, the change as the entry describes it. */
  unobserved?: DatedChange | undefined;
}

export async function matchSharing(deps: Dependencies, calendar: Calendar, entry: Entry): Promise<Match[]> {
  const { config, self, store } = deps;
  const { gap, id } = calendar;
  const at = Date.parse(entry.at);
  const scopes = scopesOf(entry);
  const later = await Promise.all(
    scopes.map((scope) =>
      store.changes.after({ calendarId: id, ruleId: granteeOf(scope), scope }, at - AUDIT_SKEW, 20),
    ),
  );
  const fitting = changesFitting(entry, later.flat());
  // If the entry fits several changes, we cannot tell which one it describes, so it is matched to none.
  if (fitting.length > 0) return [{ entry, change: fitting.length === 1 ? fitting[0] : undefined }];

  const { found } = await store.versions.at(id, entry.at);
  if (found && gap?.cause === "stopped" && gap.since <= at) return [{ entry }];
  // For an entry from before the first listing, that listing tells whether the address is a group's.
  const known = found ?? (await store.versions.get(id, 1));
  const rule = known?.rules.find(({ scope }) => scopes.some((own) => granteeOf(own) === granteeOf(scope)));
  const scope = rule?.scope ?? scopes[0];
  const before = (found && rule?.role) ?? null;
  const after = roleOf(entry);
  const kind = after === null ? "revoked" : before === null ? "granted" : "changed";
  const judged = judgeChange(
    { kind, ruleId: granteeOf(scope), scope, before, after },
    {
      config,
      self,
      calendarId: id,
      now: at,
      dataOwner: calendar.dataOwner,
      ...(await selectionOf(deps, calendar, [])),
    },
  );
  // An entry that sets the role that our history already shows exposes nothing new, so it is only `info`.
  const change = before === after ? ({ ...judged, severity: "info", policy: null } as const) : judged;
  const times = { notBefore: entry.at, observedAt: entry.at };
  return [{ entry, unobserved: { ...change, calendarId: id, version: found?.version ?? 0, ...times } }];
}

export async function matchMembership(
  { store }: Dependencies,
  { id }: Calendar,
  entry: Entry,
): Promise<Match[]> {
  if (entry.grantee === ANY_MEMBER) {
    const { next } = await store.versions.at(id, entry.at);
    const changes = next
      ? changesFitting(
          entry,
          changesOf(next).map(({ change }) => change),
        )
      : [];
    return changes.length > 0 ? changes.map((change) => ({ entry, change })) : [{ entry }];
  }
  const own = await Promise.all(scopesOf(entry).map((scope) => Array.fromAsync(store.members.of(scope))));
  const [change, second] = changesFitting(
    entry,
    own.flat().filter(({ calendarId }) => calendarId === id),
  );
  return [{ entry, change: second ? undefined : change }];
}
