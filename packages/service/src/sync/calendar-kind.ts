// The steps of a sync that are a calendar's own.

import { changesEvent } from "#core/alerts/build-event";
import { isWidespread, outageIdOf } from "#core/calendars/outage";
import type { Calendar } from "#core/calendars/record";
import { started, stopped } from "#core/calendars/transitions/identity";
import { readerOf } from "#core/config/config";
import { isWanted } from "#core/discovery/scope";
import { withoutActor } from "#core/history/change";
import type { Version } from "#core/history/version";
import { judgeChange } from "#core/policy/judge-severity";
import { announceGap, reopenOutage } from "../alerts/announce-gaps.ts";
import { alertOwner } from "../alerts/owners.ts";
import { raiseAlerts } from "../alerts/raise.ts";
import type { Dependencies } from "../dependencies.ts";
import { withRequesters } from "../directory/actors.ts";
import { lookUpNewGroups } from "../directory/new-groups.ts";
import { callerFor } from "../directory/readers.ts";
import { replaceReaderOrExplain } from "../directory/refusals.ts";
import { excuseRenames, followRename, noteUser } from "../directory/renames.ts";
import { endAcceptancesIn } from "../findings/acceptances.ts";
import { askAbout, circumstancesOf } from "../findings/circumstances.ts";
import { judgeCalendar } from "../findings/judge.ts";
import { revertViolations } from "../plans/auto-revert.ts";
import { noteProblem } from "../unknowns/problems.ts";
import { matchSharing } from "./fit-entry.ts";
import type { Kind } from "./kind.ts";
import { listSettled, UntrustedListing } from "./list-rules.ts";

export const calendarKind: Kind = {
  hasPushes: true,

  quotaOf: readerOf,

  list: (deps, { calendar, head }) =>
    listSettled(deps, head, 250, async (pageSize) => {
      const listed = await deps.google.listRules(calendar.id, callerFor(deps, calendar), pageSize);
      if (listed.rules.length > 0) return listed;
      throw new UntrustedListing(
        "emptyListing",
        "Google listed no rule, though every calendar has an owner.",
      );
    }),

  explain: async (deps, { calendar, head }, error) =>
    (await followRename(deps, calendar)) ? undefined : replaceReaderOrExplain(deps, calendar, head, error),

  async reportRefusal(deps, calendar, refusal, correlationId) {
    await reopenOutage(deps, calendar, correlationId);
    const problem = { error: refusal.message, refusal: refusal.reason, outage: outageIdOf(refusal) };
    if (isWidespread(refusal, deps.config)) await noteProblem(deps, "credentials", problem);
  },

  async judge(deps, calendar, { rules, endedAt }, differences) {
    const scopes = differences.map(({ scope }) => scope);
    const granted = differences.flatMap(({ after, scope }) => (after ? scope : []));
    let known = await circumstancesOf(deps, calendar, rules, scopes);
    if (await lookUpNewGroups(deps, granted, known.accounts))
      known = await circumstancesOf(deps, calendar, rules, scopes);
    return excuseRenames(
      deps,
      differences.map((each) => judgeChange(each, { ...known, now: endedAt })),
    );
  },

  index: ({ store }, version) => store.changes.add(version),

  async publish(deps, calendar, version, correlationId) {
    const event = changesEvent("calendar.acl.changed", calendar, {
      ...version,
      changes: await withRequesters(deps, version.changes.map(withoutActor)),
    });
    const alerting = version.version > 1 ? raiseAlerts(deps, event, version.hash, correlationId) : undefined;
    // The alert goes first, but if it fails, the search rows and the revert must not wait for its retry.
    await Promise.allSettled([alerting]);
    await deps.store.changes.add(version);
    await revertViolations(deps, calendar, version);
    await alerting;
    if (version.version > 1) await alertOwner(deps, calendar, event, version.hash, correlationId);
    await endAcceptancesIn(deps, calendar, version);
    await lookIntoGrantees(deps, calendar, version, correlationId);
    if (version.version === 1) await noteUser(deps, calendar);
  },

  announceGap,

  settle: judgeCalendar,

  reconsider({ config, now }, calendar, isListed) {
    if (calendar.source === "api") return started(calendar, "api", now());
    if (isListed) return calendar;
    if (isWanted(config, calendar)) return started(calendar, "discovery", now());
    return stopped(calendar, calendar.source, "unconfigured", now());
  },

  match: matchSharing,

  awaitingEntries: (calendar) => calendar,
};

/** Has aclwatch find out whether a new grantee has outsiders in it, or does not exist, so that people are told. */
async function lookIntoGrantees(
  deps: Dependencies,
  calendar: Calendar,
  version: Version,
  correlationId: string,
): Promise<void> {
  const scopes = version.changes.flatMap(({ after, scope }) => (after ? scope : []));
  const circumstances = await circumstancesOf(deps, calendar, version.rules, scopes);
  await askAbout(deps, scopes, circumstances, true, correlationId);
}
