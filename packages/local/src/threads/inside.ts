// What runs inside an `ApiThread`: the API's handler, with the main thread's table, queues and log.

import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { APIGatewayProxyEventV2 as Event } from "aws-lambda";
import { systemClock } from "#core/clock";
import type { Fields, Log } from "#core/log";
import { createApi } from "#functions/api";
import type { Runtime } from "#functions/runtime/runtime";
import type { Machine } from "#service/dependencies";
import type { Queues } from "#store/queues/queues";
import type { Table } from "#store/table/table";
import { contextFor } from "../lambda/invoke.ts";
import { connectThreads } from "./calls.ts";

/** Where this module is, as a source file or in a bundle. */
export const ENTRY = new URL(import.meta.url);

export interface Start {
  entry: string;
  settings: Runtime["settings"];
  boot: string;
  isDemo: boolean;
}

/** What the handler needs to know without waiting for the main thread. It comes with each request. */
export interface State {
  /** How far the stack's clock is from the machine's, as in the demo. */
  clockOffset: number;
  storageProblem: ReturnType<Machine["storageProblem"]>;
}

function answerRequests(port: MessagePort, { boot, isDemo, settings }: Start): void {
  let state: State = { clockOffset: 0, storageProblem: undefined };
  const call = connectThreads(port, (_, [event, latest]) => {
    state = latest as State;
    return api(event as Event, contextFor("api"));
  });
  const inMainThread = <T extends object>(part: string): T =>
    new Proxy({} as T, {
      get:
        (_, method) =>
        (...args: unknown[]) =>
          call(`${part}.${String(method)}`, args),
    });
  const log = inMainThread<Log>("log");
  const logWith = (shared: Fields): Log => ({
    info: (message, fields) => log.info(message, { ...shared, ...fields }),
    warn: (message, fields) => log.warn(message, { ...shared, ...fields }),
    error: (message, fields) => log.error(message, { ...shared, ...fields }),
    count: log.count,
    with: (fields) => logWith({ ...shared, ...fields }),
  });
  const api = createApi({
    ...systemClock,
    settings,
    table: inMainThread<Table>("table"),
    queues: inMainThread<Queues>("queues"),
    log: logWith({}),
    now: () => Date.now() + state.clockOffset,
    // The rest of `Machine` is for the tick and `/metrics`, which stay in the main thread.
    machine: { boot, isDemo, storageProblem: () => state.storageProblem } as Machine,
    demo: isDemo,
  });
}

if (parentPort && workerData?.entry === ENTRY.href) answerRequests(parentPort, workerData);
