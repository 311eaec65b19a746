import { needsOf } from "#aws/needs";
import { type FunctionName, QUEUES } from "#store/resources";
import type { Functions } from "./functions.ts";
import { capitalized } from "./names.ts";

/**
 * Turns off Lambda's loop detection for functions that feed their own queue. Lambda would stop one after
 * about 16 rounds, and the stopped message would hold up its calendar. The worker makes such rounds on
 * purpose: it queues a revert, whose listing may find the next violation. Each round needs a new change by
 * someone else, so the loop cannot sustain itself. Notify sets itself timers, but only while an alert is waiting.
 */
export function allowRecursion(functions: Functions): void {
  for (const name of (Object.keys(functions) as FunctionName[]).filter(feedsItself)) {
    new aws.lambda.FunctionRecursionConfig(`${capitalized(name)}Recursion`, {
      functionName: functions[name].name,
      recursiveLoop: "Allow",
    });
  }
}

/** Whether the messages that a function sends lead back to it, directly or through other functions. */
function feedsItself(name: FunctionName): boolean {
  const fedBy = (sender: FunctionName): FunctionName[] =>
    needsOf(sender, {}).sends.map((queue) => QUEUES[queue].consumer);
  const reached = new Set(fedBy(name));
  for (const consumer of reached) for (const next of fedBy(consumer)) reached.add(next);
  return reached.has(name);
}
