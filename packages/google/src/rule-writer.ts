import { calendar } from "googleapis/build/src/apis/calendar/index.js";
import * as z from "zod";
import type { Step } from "#core/undo/action";
import type { Auth } from "./auth/auth.ts";
import { SCOPES } from "./auth/scopes.ts";
import { type Caller, call } from "./call.ts";
import { classify } from "./errors.ts";

const { acl, calendars } = calendar("v3");

export interface LiveRule {
  /** Null if there is no such rule. */
  role: string | null;
  etag?: string | undefined;
}

const liveRuleSchema = z.object({
  role: z.string().transform((role) => (role === "none" ? null : role)),
  etag: z.string().optional(),
});

export function readRule(auth: Auth, calendarId: string, ruleId: string, caller: Caller): Promise<LiveRule> {
  return call(auth, SCOPES.readAcls, caller, liveRuleSchema, (shared, options) =>
    acl.get({ ...shared, calendarId, ruleId }, options).catch((error) => {
      if ([404, 410].includes(classify(error).status ?? 0)) return { data: { role: "none" } };
      throw error;
    }),
  );
}

/**
 * Carries out one step, and returns the rule's id, which Google chooses for an alias or a group. With `etag`,
 * Google refuses if the rule has changed since it was read. This is the only use of the write scope. It
 * avoids `patch`, which costs three units of quota.
 */
export async function writeRule(
  auth: Auth,
  calendarId: string,
  step: Step,
  etag: string | undefined,
  caller: Caller,
): Promise<string> {
  const { op, ruleId, scope, after } = step;
  const written = {
    calendarId,
    sendNotifications: false,
    requestBody: { scope: { type: scope.type, value: scope.value }, role: after },
  };
  const idSchema = z.object({ id: z.string().toLowerCase() }).catch({ id: ruleId });
  const { id } = await call(auth, SCOPES.writeAcls, caller, idSchema, (shared, options) => {
    if (op === "insert") return acl.insert({ ...shared, ...written }, options);
    const conditional = { ...options, headers: etag ? { "If-Match": etag } : {} };
    // `delete` has no `sendNotifications` parameter, as Google notifies nobody of a removal.
    return op === "update"
      ? acl.update({ ...shared, ...written, ruleId }, conditional)
      : acl.delete({ ...shared, calendarId, ruleId }, conditional);
  });
  return id;
}

export async function readDataOwner(
  auth: Auth,
  calendarId: string,
  caller: Caller,
): Promise<string | undefined> {
  const schema = z.object({ dataOwner: z.string().toLowerCase().optional() });
  const { dataOwner } = await call(auth, SCOPES.transfer, caller, schema, (shared, options) =>
    calendars.get({ ...shared, calendarId }, options),
  );
  return dataOwner;
}

/** The caller must be an administrator who may manage calendars. */
export async function transferCalendar(
  auth: Auth,
  calendarId: string,
  newDataOwner: string,
  caller: Caller,
): Promise<void> {
  await call(auth, SCOPES.transfer, caller, z.unknown(), (shared, options) =>
    calendars.transferOwnership({ ...shared, calendarId, newDataOwner, useAdminAccess: true }, options),
  );
}
