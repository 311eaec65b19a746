import { needsOf } from "#aws/needs";

const READS = { get: "GetItem", getBatch: "BatchGetItem", query: "Query", scan: "Scan" };

const like = (key) => (pattern) =>
  pattern.endsWith("*") ? key.startsWith(pattern.slice(0, -1)) : key === pattern;

/** What the function's IAM role would refuse of the call, on whichever engine it was made. */
export function forbiddenIn(name, { action, input, service }, config) {
  const { batches = [], puts, reads, removes = [], sends } = needsOf(name, config);
  const outside = (patterns, items) =>
    items.flatMap(({ pk }) => (patterns.some(like(pk)) ? [] : `${action} ${pk}`));
  if (action === "put") return outside(puts, [input.item]);
  if (action === "remove") return outside(removes, [input.key]);
  if (action === "writeBatch")
    return outside(
      batches,
      input.writes.map(({ put, remove }) => put ?? remove),
    );
  if (service === "table") return reads.includes(READS[action]) ? [] : [action];
  const isAllowed = !action.startsWith("send") || input.queue.endsWith("-dlq") || sends.includes(input.queue);
  return isAllowed ? [] : [`${action} ${input.queue}`];
}
