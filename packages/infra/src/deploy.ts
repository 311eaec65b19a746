import { CALLBACK_PATH } from "#core/auth/sign-in";
import { oversightsIn } from "#core/config/oversights";
import { createAlarms } from "./alarms.ts";
import { canReserve } from "./concurrency.ts";
import { createFunctions } from "./functions.ts";
import { readInputs } from "./inputs.ts";
import { allowRecursion } from "./recursion.ts";
import { createStorage } from "./storage.ts";
import { connectTriggers, createGateway } from "./triggers.ts";
import { orderWritesToFunctions } from "./write-order.ts";

/** Declares the whole stack, and returns what the deploy prints. */
export async function deploy(): Promise<Record<string, $util.Output<string>>> {
  const inputs = readInputs();
  const { config } = inputs;
  for (const oversight of oversightsIn(inputs)) console.warn(oversight);
  const reserve = config.deploy.reserveConcurrency ?? (await canReserve());

  orderWritesToFunctions();
  const storage = createStorage();
  const gateway = createGateway(reserve);
  const webhookUrl = $interpolate`${gateway.url}/webhook`;
  const functions = createFunctions({ inputs, storage, webhookUrl, reserve });
  allowRecursion(functions);
  connectTriggers(functions, gateway, storage, { tick: config.schedule.tick, reserve });
  const alarms = createAlarms(config, storage, functions, gateway);
  const apiUrl = functions.api.url;
  const signIn = inputs.signIn && {
    signInRedirectUrl: apiUrl.apply((url) => new URL(CALLBACK_PATH, url).href),
  };
  return { webhookUrl, apiUrl, ...signIn, alarmTopic: alarms.arn, table: storage.table.name };
}
