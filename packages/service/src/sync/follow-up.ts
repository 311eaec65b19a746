// Saves who made a change, and tells of it in a follow-up alert.

import pMap from "p-map";
import { changesEvent } from "#core/alerts/build-event";
import type { ChangesEvent } from "#core/alerts/event";
import { addClaims, lateAmong } from "#core/attribution/audit-entry";
import { describeActor } from "#core/attribution/describe-actor";
import type { Calendar, Part } from "#core/calendars/record";
import { narrows } from "#core/calendars/role";
import { fingerprint } from "#core/digest";
import { type AttributedChange, attributedChangeSchema, type DatedChange } from "#core/history/change";
import { isPrincipal } from "#core/identity/principal";
import { isAtLeast } from "#core/policy/severity";
import { compareText } from "#core/text";
import { raiseAlerts } from "../alerts/raise.ts";
import type { TickDependencies } from "../dependencies.ts";
import { attributionIdOf, indexActors } from "../directory/actors.ts";
import type { Match } from "./fit-entry.ts";

type Told = DatedChange & AttributedChange;

export function needsFollowUp({ severity }: DatedChange): boolean {
  return isAtLeast(severity, "high");
}

/**
 * Saves who made each change, and returns the high and critical changes that need a follow-up alert: those for
 * which someone is named now, or was named before and is now in doubt.
 */
export async function attribute(deps: TickDependencies, matches: Match[]): Promise<Told[]> {
  const { store } = deps;
  // Skip the changes that our own actions made: for those, the audit log names the user whom we impersonated.
  const matched = matches.flatMap(({ entry, change }) => (change && !change.action ? { entry, change } : []));
  const save = async ([id, group]: [string, typeof matched]): Promise<Told[]> => {
    const byRule = [...Map.groupBy(group, ({ change }) => change.ruleId)];
    const { claims } = await store.attributions.update({ id, claims: {}, revision: 0 }, (current) => {
      const added = byRule.map(([ruleId, own]) => [
        ruleId,
        {
          ...addClaims(
            current.claims[ruleId],
            own.map(({ entry }) => entry),
          ),
          recordedAt: current.claims[ruleId]?.recordedAt ?? deps.now(),
          late: lateAmong(current.claims[ruleId], own),
        },
      ]);
      return { ...current, claims: { ...current.claims, ...Object.fromEntries(added) } };
    });
    return byRule.flatMap(([ruleId, [first]]) =>
      first && claims[ruleId]?.named && needsFollowUp(first.change)
        ? { ...first.change, actor: claims[ruleId].actor ?? null }
        : [],
    );
  };
  const byRecord = Map.groupBy(matched, ({ change }) => attributionIdOf(change));
  const told = (await pMap(byRecord, save, { concurrency: 8 })).flat();
  for (const [number, [first]] of Map.groupBy(matched, ({ change }) => change.version)) {
    const version = first && (await store.versions.get(first.change.calendarId, number));
    if (version) await indexActors(deps, version);
  }
  return told;
}

/**
 * Raises one event for each version's changes. The alert ids depend only on the content, so a repeat adds none.
 */
export async function announceFollowUp(
  deps: TickDependencies,
  calendar: Calendar,
  type: ChangesEvent["type"],
  told: Told[],
): Promise<void> {
  for (const group of Map.groupBy(told, ({ version }) => version).values()) {
    const [first] = group.sort((a, b) => compareText(a.ruleId, b.ruleId));
    if (!first) continue;
    const key = fingerprint(
      calendar.id,
      group.map(({ observedAt, ruleId, actor }) => [observedAt, ruleId, actor && describeActor(actor)]),
    );
    const { version, observedAt, notBefore } = first;
    const changes = group.map((change) => attributedChangeSchema.parse(change));
    const event = changesEvent(type, calendar, { version, observedAt, notBefore, changes });
    const ended = (await haveEnded(deps, calendar, group)) || undefined;
    await raiseAlerts(deps, { ...event, data: { ...event.data, ended } }, key, deps.correlationId);
  }
}

/** Whether a listing since these changes has found all the access that they gave to be gone, or lower. */
async function haveEnded(
  { store }: TickDependencies,
  { id, checkedAt = 0 }: Part<"checking" | "identity">,
  told: Told[],
): Promise<boolean> {
  const { rules = [] } = (await store.versions.head(id)) ?? {};
  return told.every(
    ({ after, observedAt, scope }) =>
      Date.parse(observedAt) < checkedAt &&
      rules.every((rule) => !isPrincipal([scope], rule.scope) || narrows(after, rule.role)),
  );
}
