import { DynamoTable } from "#aws/dynamo-table";
import { configSchema } from "#core/config/config";
import { fingerprint } from "#core/digest";
import { Auth } from "#google/auth/auth";
import { readCredentials } from "#google/auth/credentials";
import { CalendarApi } from "#google/calendar-api";
import type { Dependencies } from "#service/dependencies";
import { JobQueues } from "#store/queues/job-queues";
import type { Queues } from "#store/queues/queues";
import { createStore } from "#store/store";
import { queuesOf, type Runtime, required } from "./runtime.ts";

export function connect(runtime: Runtime, queues: Queues = queuesOf(runtime)): Dependencies {
  return {
    config: configSchema.parse(JSON.parse(required(runtime, "ACLWATCH_CONFIG"))),
    self: runtime.settings.ACLWATCH_SERVICE_ACCOUNT || undefined,
    installation: fingerprint(
      runtime.settings.ACLWATCH_INSTALLATION ?? runtime.settings.ACLWATCH_TABLE,
    ).slice(0, 12),
    store: createStore(runtime.table ?? new DynamoTable(required(runtime, "ACLWATCH_TABLE")), runtime),
    queues: new JobQueues(queues),
    machine: runtime.machine,
    log: runtime.log,
    now: runtime.now,
    sleep: runtime.sleep,
    timeout: runtime.timeout,
  };
}

export function connectGoogle(runtime: Runtime, maxClients?: number): CalendarApi {
  const { google, settings } = runtime;
  if (google) return google;
  const credentials = readCredentials(settings.ACLWATCH_GOOGLE_CREDENTIALS);
  return new CalendarApi(
    new Auth({
      credentials,
      origin: settings.ACLWATCH_GOOGLE_URL,
      env: settings,
      maxClients,
      clock: runtime,
    }),
  );
}
