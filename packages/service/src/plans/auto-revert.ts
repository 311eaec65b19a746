import pMap from "p-map";
import { changesEvent } from "#core/alerts/build-event";
import type { Gap } from "#core/calendars/gap";
import type { Calendar, Part } from "#core/calendars/record";
import type { Config } from "#core/config/config";
import { type Change, withoutActor } from "#core/history/change";
import type { Version } from "#core/history/version";
import { verdictsOn } from "#core/policy/judge-severity";
import { POLICY_IDS } from "#core/policy/policies";
import { DAY, MINUTE } from "#core/time";
import type { Action, Step } from "#core/undo/action";
import { stepFor } from "#core/undo/plan";
import { raiseAlerts } from "../alerts/raise.ts";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { circumstancesOf } from "../findings/circumstances.ts";
import { lostUntil, mayBeLost } from "../unknowns/lost-time.ts";
import { startActions } from "./start-action.ts";

/** The most reverts of one rule in a day. Beyond that, someone is insisting, and people must settle it. */
const MAX_REVERTS = 3;
/** Violations of one rule that come this close together count as one, and are reverted together. */
const SAME_VIOLATION = 15 * MINUTE;

function isToRevert({ policy, undo }: Config, change: Change): boolean {
  const id = POLICY_IDS.find((known) => known === change.policy);
  return undo.enabled && !change.action && id !== undefined && policy.rules[id]?.action === "revert";
}

/**
 * Starts reverting the version's changes that violate a policy set to `revert`. A baseline has no changes, so
 * it is never reverted.
 */
export async function revertViolations(
  deps: Dependencies,
  calendar: Calendar,
  source: Version,
): Promise<void> {
  const { calendarId, version, notBefore, observedAt, hash } = source;
  const violations = await violationsIn(deps, calendar, source);
  if (violations.length === 0 || (await followsStop(deps, calendar, source))) return;
  const steps = await pMap(violations, (change) => stepBack(deps, source, change), { concurrency: 10 });
  await startActions(deps, hash, steps, (own) => {
    const changes = violations.filter((change) => own.some(({ ruleId }) => ruleId === change.ruleId));
    return {
      calendarId,
      kind: "revert",
      summary: `Revert version ${version}`,
      cause: { version, notBefore, observedAt, changes },
    };
  });
}

/** A rule that is denied or unintended may break a second policy too, and that one may be set to `revert`. */
async function violationsIn(
  deps: Dependencies,
  calendar: Calendar,
  { changes, rules }: Version,
): Promise<Change[]> {
  const { config } = deps;
  const { deny, intents, rules: actions } = config.policy;
  const mayHide =
    deny.length + intents.length > 0 && Object.values(actions).some(({ action }) => action === "revert");
  const judged = changes.filter(({ policy }) => policy !== null && policy !== "missing");
  const circumstances = mayHide && judged.length > 0 && (await circumstancesOf(deps, calendar, rules));
  return judged.filter((change) => {
    const others = circumstances ? verdictsOn({ ...change, role: change.after ?? "" }, circumstances) : [];
    return [change, ...others].some(({ policy }) => isToRevert(config, { ...change, policy }));
  });
}

/**
 * Whether the version is the first after a time in which the calendar was not watched. Its changes may have
 * been made long ago, so, like the rules of a baseline, they are not reverted.
 */
async function followsStop(
  deps: Dependencies,
  { id, unpublishedGaps }: Part<"identity" | "publishing">,
  { notBefore, observedAt }: Version,
): Promise<boolean> {
  const from = Date.parse(notBefore ?? observedAt);
  const to = Date.parse(observedAt);
  const isStop = ({ cause, since }: Gap): boolean => cause === "stopped" && since >= from && since <= to;
  if (unpublishedGaps.some(isStop)) return true;
  let gap = await deps.store.gaps.latest(id, to);
  while (gap && gap.since > from && !isStop(gap)) gap = await deps.store.gaps.latest(id, gap.since - 1);
  return gap !== undefined && isStop(gap);
}

async function stepBack(
  deps: Dependencies,
  { calendarId, version, observedAt }: Version,
  change: Change,
): Promise<Step> {
  const { config, store } = deps;
  const at = Date.parse(observedAt);
  const lost = await lostUntil(deps);
  const earlier = (await store.changes.after({ ...change, calendarId }, at - DAY, 250)).filter(
    (other) => other.version < version,
  );
  // If a rule was widened twice before we could act, go back to the role that it had before the first time.
  const sound = earlier.findLastIndex(
    (other) =>
      !isToRevert(config, other) ||
      mayBeLost(other, lost) ||
      Date.parse(other.observedAt) < at - SAME_VIOLATION,
  );
  const after = (earlier[sound + 1] ?? change).before;
  const step = stepFor({
    ...change,
    kind: after === null ? "revoked" : "changed",
    before: change.after,
    after,
  });
  if (earlier.filter(({ action }) => action).length < MAX_REVERTS) return step;
  return {
    ...step,
    status: "skipped",
    detail: `Someone keeps re-adding it: aclwatch has undone it ${MAX_REVERTS} times in a day, and has stopped.`,
  };
}

/** Alerts on which violations were reverted and which remain, judging by `head`, the version after the writes. */
export async function announceRevert(
  deps: Dependencies,
  { id, calendarId, cause, steps }: Action,
  head: Version,
): Promise<void> {
  if (!cause) return;
  const calendar = await findCalendar(deps, calendarId);
  const stands = ({ ruleId, after }: Step): boolean =>
    (head.rules.find((rule) => rule.id === ruleId)?.role ?? null) !== after;
  const tell = async (
    type: "calendar.acl.reverted" | "calendar.acl.revert_failed",
    own: Step[],
    detail?: string,
  ): Promise<void> => {
    const changes = cause.changes
      .filter((change) => own.some(({ ruleId }) => ruleId === change.ruleId))
      .map(withoutActor);
    const event = changesEvent(type, calendar, { ...cause, changes });
    if (changes.length > 0)
      await raiseAlerts(deps, { ...event, data: { ...event.data, action: id, detail } }, id, id);
  };
  const standing = steps.filter(stands);
  await tell(
    "calendar.acl.reverted",
    steps.filter((step) => step.status === "done" && !stands(step)),
  );
  await tell(
    "calendar.acl.revert_failed",
    standing,
    standing[0]?.detail ?? "It was removed, but is not known to have stayed so.",
  );
}
