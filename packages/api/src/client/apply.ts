// Applying a plan, for the command line and the dashboard alike.

import { isOutcomeUnknown, OUTCOME_UNKNOWN, retryWait } from "#core/api-retry";
import { plural } from "#core/text";
import type { PlanView } from "../contract/replies/plans.ts";
import type { Api } from "./api.ts";
import type { Target } from "./bulk.ts";

const MAX_REPEATS = 5;
export const FINDING_OUT =
  "The reply was lost, so it is not known whether anything was written. Finding out…";

/** The body's fields depend on the kind, and the server checks them. */
export function sendPlan(
  api: Api,
  id: string,
  kind: Target["kind"] | "grant",
  body: object,
): Promise<PlanView> {
  return api.ask(`POST /v1/calendars/{id}/${kind}`, { id }, body);
}

/** `send` must carry a `requestId`, so that repeating it after a lost reply finds out what has happened. */
export async function applyPlan(send: () => Promise<PlanView>, onLost: () => void): Promise<PlanView> {
  for (let repeats = 0; ; repeats++) {
    try {
      return await send();
    } catch (error) {
      const { message, status } = error as Error & { status?: number };
      if (status === 409 || (repeats === 0 && !isOutcomeUnknown(error))) throw error;
      if (repeats === MAX_REPEATS)
        throw isOutcomeUnknown(error) ? error : new Error(`${message} ${OUTCOME_UNKNOWN}`);
      if (repeats === 0) onLost();
      await new Promise((resolve) => setTimeout(resolve, retryWait(repeats + 1)));
    }
  }
}

/** Why an applied plan is not known to have reached its goal, beyond what its steps say. */
export function doubtsAfter({ calendarId, finished, remaining, steps }: PlanView): string[] {
  if (!finished) return [];
  if (!remaining)
    return [`${calendarId} could not be listed after the writes, so its sharing now is not known.`];
  const missed = new Set(steps.flatMap(({ ruleId, status }) => (status === "done" ? [] : ruleId)));
  const ids = remaining.map(({ ruleId }) => ruleId).filter((id) => !missed.has(id));
  return ids.length > 0
    ? [
        `${calendarId} was changed meanwhile, and still differs in ${plural(ids.length, "rule")}: ${ids.slice(0, 5).join(", ")}. Plan again.`,
      ]
    : [];
}
