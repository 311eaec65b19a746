import { apiError } from "#simulator/errors";

// The AWS SDK tries these again by itself, so a write may be made twice.
const throttled = { fail: "before", retried: true };
const timedOut = { fail: "after", retried: true };

/** Replies in which the table leaves a batch unprocessed: all but the first of its writes, or all of its reads. */
const partly = {
  writeBatch: async ({ writes: [first, ...rest] }, pass) => [...(await pass({ writes: [first] })), ...rest],
  getBatch: ({ keys }) => ({ items: [], skipped: keys }),
};

/**
 * Makes calls to the table and Google fail at random while `weather.isStormy`, and every call to Google while
 * `weather.isOutage`. Every write fails while `weather.isFull`, and Google refuses the calendar `weather.refused`.
 * `sabotage` may return an input to send in place of a function's own, or a `{ reply }`.
 */
export function injectFaults({ faults, google }, dice, weather, sabotage) {
  const tableFault = ({ action, service }) => {
    if (weather.isFull && /put|remove|write|send/.test(action)) return { fail: "before" };
    if (!weather.isStormy || service !== "table") return undefined;
    if (dice.chance(0.1) && partly[action]) return { reply: partly[action] };
    if (dice.chance(0.004)) return throttled;
    return /put|remove/.test(action) && dice.chance(0.02) ? timedOut : undefined;
  };
  faults.improvise = (call) => {
    const input = sabotage?.(call);
    return input?.reply ? input : input ? { input } : tableFault(call);
  };

  const lost = { after: () => Promise.reject(apiError("backendError")) };
  // A long Retry-After ends the call at once.
  const down = { reply: () => new Response(null, { status: 503, headers: { "retry-after": "60" } }) };
  google.faults.improvise = ({ calendarId, page }) => {
    if (weather.isOutage) return down;
    if (!weather.isStormy) return undefined;
    if (calendarId && calendarId === weather.refused) return { error: "forbidden" };
    if (calendarId && page > 1 && dice.chance(0.05)) return { before: () => weather.onTear(calendarId) };
    return dice.chance(0.01)
      ? dice.pick([{ error: "rateLimitExceeded" }, { error: "userRateLimitExceeded" }, lost, down])
      : undefined;
  };
}
