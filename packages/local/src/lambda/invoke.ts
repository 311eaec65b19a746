import { randomUUID } from "node:crypto";
import type { Context } from "aws-lambda";
import { type FunctionName, TIMEOUT_SECONDS } from "#store/resources";

/** Makes the context object that Lambda passes to a handler. */
export function contextFor(
  functionName: FunctionName,
  timeout = TIMEOUT_SECONDS[functionName] * 1000,
): Context {
  const end = performance.now() + timeout;
  return {
    functionName,
    awsRequestId: randomUUID(),
    getRemainingTimeInMillis: () => Math.round(end - performance.now()),
  } as Context;
}
