// Groups and people are on by default, so an installation may never have been granted their scopes.
import { GoogleError } from "#google/errors";
import type { Dependencies } from "../dependencies.ts";
import { endProblem, noteProblem, readHealth } from "../unknowns/problems.ts";

/** Google refuses a scope that is not granted with one of these reasons. */
const SCOPE_REASONS = ["unauthorized_client", "access_denied", "insufficientPermissions"];
const REMEDY =
  "Google refuses to show groups and people. Grant aclwatch the scopes admin.directory.user.readonly and admin.directory.group.readonly, or set `people: false` to do without them.";

/** A refusal by the directory, which names the remedy if a scope may be missing. */
export function withScopeRemedy(refusal: GoogleError): GoogleError {
  return SCOPE_REASONS.includes(refusal.reason) ? new GoogleError("denied", refusal.reason, REMEDY) : refusal;
}

/** `id` is the refused group's. Without one, Google has refused the list of all groups. */
export async function noteGroupsRefused(
  deps: Dependencies,
  { message, reason }: { message: string; reason: string },
  id?: string,
): Promise<void> {
  const { problems } = await readHealth(deps);
  // If the whole directory is refused for the same reason, that problem stands for the groups too.
  if (problems.some(({ endedAt, part, refusal }) => part === "people" && refusal === reason && !endedAt))
    return;
  const error = `${id ? `${id}: ` : ""}${message} \`aclwatch doctor\` names the fix.`;
  await noteProblem(deps, "groups", { error, refusal: reason, calendarId: id });
}

/** Ends the problem that a refused list of all groups began. One that a single group began ends with that group's trouble. */
export async function noteGroupsListed(deps: Dependencies): Promise<void> {
  const { problems } = await readHealth(deps);
  if (problems.some(({ calendarId, part }) => part === "groups" && !calendarId))
    await endProblem(deps, "groups");
}
