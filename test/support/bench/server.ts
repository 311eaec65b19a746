// `serve` as it is built, in a process of its own and on a disk.
import { join } from "node:path";
import { ADMIN } from "../factories.ts";
import { freePort } from "../ports.ts";
import { serve, setUp } from "../serving.ts";

export const WITHOUT_QUOTAS = { admin: ADMIN, requestsPerMinute: 1e9, requestsPerDay: 1e9 };
export const mainOf = (checkout = process.cwd()) => join(checkout, "dist/main.js");

export function liftQuotas({ quotas: { limits } }) {
  for (const name of Object.keys(limits)) limits[name] = 1e9;
}

/** Starts a server that gets pushes, and that no quota holds back. */
export async function startServer(config, checkout = undefined) {
  const { google, cwd } = await setUp({ tick: "1s" }, { google: WITHOUT_QUOTAS, ...config });
  liftQuotas(google);
  const port = await freePort();
  const env = { ...google.env, ACLWATCH_PUBLIC_URL: `http://127.0.0.1:${port}` };
  return { ...(await serve(cwd, env, { port, command: [process.execPath, mainOf(checkout)] })), google };
}
