import * as z from "zod";
import { HOUR } from "#core/time";
import { AdminApi } from "#google/admin-api";
import { covers, SCOPES, type Scope, scopesFor } from "#google/auth/scopes";
import { call } from "#google/call";
import { GoogleError, refusalOf } from "#google/errors";
import { attempt, type Check, readersOtherThan, type Setup } from "./check.ts";

export async function checkScope(setup: Setup, scope: Scope): Promise<Check> {
  const { admin } = setup.config.google;
  const subject = `scope ${scope}`;
  const token = await attempt(
    subject,
    () => fetchToken(setup, scope, admin),
    () => fixForToken(setup, scope),
  );
  if (token.outcome !== "ok") return token;
  return attempt(
    subject,
    () => useToken(setup, scope).then(() => token.detail),
    // The Directory API refuses an ordinary user with a 403, and the Reports API with a 401.
    ({ reason }) => (reason === "accessNotConfigured" ? [] : [`${admin} must be a super administrator.`]),
  );
}

async function fetchToken({ auth }: Setup, scope: Scope, reader: string | undefined): Promise<string> {
  const granted = await call(auth, scope, { reader }, z.string().optional(), async ({ auth: client }) => {
    await client.getAccessToken();
    return { data: client.credentials.scope };
  });
  if (granted !== undefined && !covers(granted.split(" "), scope))
    throw new GoogleError("denied", "insufficientPermissions", "The token was made without this scope.");
  return reader ? `granted for ${reader}` : "granted";
}

/**
 * Makes one real call with an Admin SDK scope. Getting a token proves neither that the Admin SDK is enabled
 * nor that the user is an administrator.
 */
async function useToken({ auth, config }: Setup, scope: Scope): Promise<void> {
  const api = new AdminApi(auth);
  const caller = { reader: config.google.admin };
  if (scope === SCOPES.users) await api.listUsers(caller, undefined, 1);
  if (scope === SCOPES.resources) await api.listResources(caller, undefined, 1);
  if (scope === SCOPES.groups) await api.listGroups(caller, undefined, 1);
  if (scope === SCOPES.audit) await api.listEntries("calendar", caller, undefined, Date.now() - HOUR);
}

/**
 * Works out why a token was refused, and returns advice. Google's error is alike for a bad key, a bad user
 * and a missing scope, so this asks again with one thing changed at a time.
 */
async function fixForToken(setup: Setup, scope: Scope): Promise<string[]> {
  const { config, credentials } = setup;
  const { admin } = config.google;
  const works = async (other: Scope, reader: string | undefined): Promise<boolean> =>
    !(await refusalOf(fetchToken(setup, other, reader)));
  if (credentials.type === "authorized_user")
    return [`Sign in again, with these scopes: ${scopesFor(config).join(",")}`];
  if (!admin || !(await works(scope, undefined))) {
    // With federation, the error's own message already says how to fix the part that failed.
    return credentials.type === "external_account"
      ? []
      : [
          "Check this machine's clock. If it is right, the key is revoked: add a new one to the service account.",
        ];
  }
  const adminFix = `${admin} must be an active user of your Workspace.`;
  for (const reader of readersOtherThan(config, admin)) if (await works(scope, reader)) return [adminFix];
  const adminWorks = scope !== SCOPES.readAcls && (await works(SCOPES.readAcls, admin));
  const isForPeople = !scopesFor({ ...config, people: undefined }).includes(scope);
  return [
    ...delegationFix(setup),
    ...(adminWorks ? [] : [`If that is in place: ${adminFix}`]),
    ...(adminWorks && isForPeople
      ? ["Or set `people: false`, and aclwatch will not see who is in a group."]
      : []),
  ];
}

export function delegationFix({ auth, config, credentials }: Setup): string[] {
  const clientId = "client_id" in credentials ? credentials.client_id : undefined;
  return [
    "At https://admin.google.com/ac/owl/domainwidedelegation, add or edit:",
    `Client ID: ${clientId ?? `what this prints: gcloud iam service-accounts describe ${auth.self} --format='value(oauth2ClientId)'`}`,
    `OAuth scopes: ${scopesFor(config).join(",")}`,
    "Google may take some minutes, at times a day, to apply it.",
  ];
}
