import { type FunctionName, QUEUES } from "#store/resources";

/** Lambda refuses a reservation that leaves the account fewer unreserved executions than this. */
const UNRESERVED_MINIMUM = 100;
const CONCURRENT_EXECUTIONS_QUOTA = "L-B99A9384";

/**
 * Each function's reserved concurrency. It is both a guarantee and a cap, so a flood on one function
 * takes nothing from another.
 */
export const RESERVED: Record<FunctionName, number> = {
  webhook: 50,
  api: 10,
  renew: 2,
  // Twice the queues' concurrency, because a throttled batch would have to wait out its visibility timeout.
  worker: 2 * (QUEUES.sync.concurrency + QUEUES.recheck.concurrency),
  notify: 2 * QUEUES.alert.concurrency,
};

/**
 * Whether the account's Lambda quota has room for `RESERVED`; warns if not. A new account may be limited to
 * ten executions at once, and can then reserve none.
 */
export async function canReserve(): Promise<boolean> {
  const needed = Object.values(RESERVED).reduce((sum, count) => sum + count, UNRESERVED_MINIMUM);
  const limit = await aws.servicequotas
    .getServiceQuota({ serviceCode: "lambda", quotaCode: CONCURRENT_EXECUTIONS_QUOTA })
    .then(
      ({ value }) => value,
      () => undefined,
    );
  if (limit !== undefined && limit >= needed) return true;
  console.warn(
    `Lambda's concurrency limit here is ${limit ?? "unknown"}, and reserving takes ${needed}. ` +
      "The functions will share it. See Concurrency in docs/deploy.md.",
  );
  return false;
}
