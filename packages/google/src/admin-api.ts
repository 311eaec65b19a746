import { admin } from "googleapis/build/src/apis/admin/index.js";
import * as z from "zod";
import type { AuditEntry } from "#core/attribution/audit-entry";
import { granteeOf, type Rule } from "#core/calendars/rule";
import type { Sighting } from "#core/discovery/sighting";
import { CUSTOMER, groupId } from "#core/groups/group-id";
import { isGuest } from "#core/identity/domain";
import type { User } from "#core/people/account";
import { iso } from "#core/time";
import { ACL_EVENT, type AuditLogName, activitySchema, entriesOf } from "./activities.ts";
import { allRules, type Listed } from "./all-rules.ts";
import type { Auth } from "./auth/auth.ts";
import { SCOPES } from "./auth/scopes.ts";
import { type Caller, call } from "./call.ts";
import { addressField, nameField, type Paged, pageOf } from "./replies.ts";

const directory = admin("directory_v1");
const reports = admin("reports_v1");
const customer = "my_customer";

const userSchema = z.object({
  id: z.string().optional(),
  primaryEmail: addressField,
  aliases: z.array(addressField).optional(),
  nonEditableAliases: z.array(addressField).optional(),
  name: z.object({ fullName: nameField }).optional(),
  orgUnitPath: z.string().optional(),
  suspended: z.boolean().optional(),
  archived: z.boolean().optional(),
  isGuestUser: z.boolean().optional(),
  guestAccountInfo: z.object({ primaryGuestEmail: addressField.optional() }).optional(),
});
const groupSchema = userSchema
  .pick({ aliases: true, nonEditableAliases: true })
  .extend({ email: addressField });
const resourceSchema = z.object({ resourceEmail: addressField.optional(), resourceName: nameField });
const memberSchema = z.object({
  email: addressField.optional(),
  role: z.string().default("member"),
  type: z.string().default("user"),
});

/** Well above the 520 pages that 100,000 members need. */
const MAX_PAGES = 5000;

/** The Directory and Reports APIs, which are called as an administrator. */
export class AdminApi {
  readonly #auth: Auth;

  constructor(auth: Auth) {
    this.#auth = auth;
  }

  listUsers(caller: Caller, pageToken: string | undefined, maxResults: number): Promise<Paged<User>> {
    const page = pageOf("users", userSchema, (user) => [userOf(user)]);
    return call(this.#auth, SCOPES.users, caller, page, (shared, options) =>
      directory.users.list({ ...shared, customer, maxResults, pageToken }, options),
    );
  }

  async findUser(caller: Caller, userKey: string): Promise<User> {
    const user = await call(this.#auth, SCOPES.users, caller, userSchema, (shared, options) =>
      directory.users.get({ ...shared, userKey }, options),
    );
    return userOf(user);
  }

  async findResource(caller: Caller, id: string): Promise<Sighting | undefined> {
    const { items } = await this.listResources(caller, undefined, 10, `resourceEmail=${JSON.stringify(id)}`);
    return items.find((resource) => resource.id === id);
  }

  listResources(
    caller: Caller,
    pageToken: string | undefined,
    maxResults: number,
    query?: string,
  ): Promise<Paged<Sighting>> {
    const page = pageOf("items", resourceSchema, sightingsOf);
    return call(this.#auth, SCOPES.resources, caller, page, (shared, options) =>
      directory.resources.calendars.list({ ...shared, customer, maxResults, pageToken, query }, options),
    );
  }

  /** Each group comes as a user whose id is the group's, so that its aliases are kept as theirs are. */
  listGroups(caller: Caller, pageToken: string | undefined, maxResults: number): Promise<Paged<User>> {
    const page = pageOf("groups", groupSchema, (group) => [groupAsUser(group)]);
    return call(this.#auth, SCOPES.groups, caller, page, (shared, options) =>
      directory.groups.list({ ...shared, customer, maxResults, pageToken }, options),
    );
  }

  /** The group that has this address or alias, as `listGroups` gives it. Refused if there is none. */
  async findGroup(caller: Caller, groupKey: string): Promise<User> {
    const group = await call(this.#auth, SCOPES.groups, caller, groupSchema, (shared, options) =>
      directory.groups.get({ ...shared, groupKey }, options),
    );
    return groupAsUser(group);
  }

  /** A group's direct members, as rules. */
  listMembers(groupKey: string, caller: Caller, maxResults: number): Promise<Listed> {
    return allRules(MAX_PAGES, (pageToken) =>
      call(this.#auth, SCOPES.groups, caller, pageOf("members", memberSchema, memberOf), (shared, options) =>
        directory.members.list({ ...shared, groupKey, maxResults, pageToken }, options),
      ),
    );
  }

  listEntries(
    log: AuditLogName,
    caller: Caller,
    pageToken: string | undefined,
    from: number,
  ): Promise<Paged<AuditEntry>> {
    const eventName = log === "calendar" ? ACL_EVENT : undefined;
    const query = {
      userKey: "all",
      applicationName: log,
      eventName,
      startTime: iso(from),
      maxResults: 1000,
      pageToken,
    };
    const page = pageOf("items", activitySchema, entriesOf);
    return call(this.#auth, SCOPES.audit, caller, page, (shared, options) =>
      reports.activities.list({ ...shared, ...query }, options),
    );
  }
}

function userOf(user: z.infer<typeof userSchema>): User {
  const { id, primaryEmail: email, aliases = [], nonEditableAliases = [], name, suspended, archived } = user;
  const realAddress = user.guestAccountInfo?.primaryGuestEmail;
  return {
    id,
    email,
    ...((user.isGuestUser || isGuest(email)) && { guest: realAddress ?? email }),
    aliases: [...aliases, ...nonEditableAliases, ...(realAddress ? [realAddress] : [])],
    name: name?.fullName,
    unit: user.orgUnitPath,
    active: !suspended && !archived,
  };
}

function groupAsUser({ email, ...group }: z.infer<typeof groupSchema>): User {
  return userOf({ ...group, id: groupId(email), primaryEmail: email });
}

function sightingsOf({ resourceEmail: id, resourceName: name }: z.infer<typeof resourceSchema>): Sighting[] {
  return id ? [{ id, type: "resource", name, dataOwner: undefined, reader: undefined }] : [];
}

function memberOf({ email, role, type }: z.infer<typeof memberSchema>): Rule[] {
  const kind = type.toLowerCase();
  const scope =
    kind === CUSTOMER ? { type: CUSTOMER } : { type: kind === "group" ? kind : "user", value: email };
  // A member whose account is being deleted can come without an address.
  return kind === CUSTOMER || email ? [{ id: granteeOf(scope), scope, role: role.toLowerCase() }] : [];
}
