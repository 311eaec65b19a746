import { randomUUID } from "node:crypto";
import type { Context } from "aws-lambda";
import { type FunctionName, TIMEOUT_SECONDS } from "#store/resources";

/** Makes the context object that Lambda passes to a handler. `elapsed` is a clock that nobody can set. */
export function contextFor(
  functionName: FunctionName,
  timeout = TIMEOUT_SECONDS[functionName] * 1000,
  elapsed = (): number => performance.now(),
): Context {
  const end = elapsed() + timeout;
  return {
    functionName,
    awsRequestId: randomUUID(),
    getRemainingTimeInMillis: () => Math.round(end - elapsed()),
  } as Context;
}
