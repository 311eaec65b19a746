import { Hono } from "hono";
import { apiError, type Reason } from "./errors.ts";
import { type Google, method, paginate, type Request } from "./route.ts";

/** The APIs that discovery, attribution and `people` read: Directory, calendarList and Reports. */
export function directoryRoutes(google: Google): Hono {
  const { audit, workspace } = google;
  const asAdmin =
    (answer: (request: Request) => object, refusal: Reason = "forbidden") =>
    (request: Request) => {
      const { admin, suspended } = workspace.users.get(request.caller) ?? {};
      if (!admin || suspended) throw apiError(refusal);
      return Response.json(answer(request));
    };
  /** One page of a reply. As at Google, the field `key` is left out if there are no items. */
  const page = (
    kind: string,
    key: string,
    all: object[],
    { query }: Request,
    sizes: { usual: number; most: number },
  ): object => {
    const { items, nextPageToken } = paginate(all, query, sizes);
    return { kind, nextPageToken, [key]: items.length > 0 ? items : undefined };
  };

  const allUsers = (): { id?: string | undefined; primaryEmail: string; aliases?: string[] | undefined }[] =>
    [...workspace.users].map(
      ([primaryEmail, { id, aliases, archived, guest, suspended = false, unit = "/" }]) => ({
        id,
        primaryEmail,
        aliases,
        archived,
        suspended,
        orgUnitPath: unit,
        ...(guest && { isGuestUser: true, guestAccountInfo: { primaryGuestEmail: guest } }),
        name: { fullName: workspace.calendars.get(primaryEmail)?.name },
      }),
    );
  const users = asAdmin((request) =>
    page("admin#directory#users", "users", allUsers(), request, { usual: 100, most: 500 }),
  );
  const user = asAdmin(({ params }) => {
    const found = allUsers().find(({ id, primaryEmail, aliases = [] }) =>
      [id, primaryEmail, ...aliases].includes(params.userKey),
    );
    if (!found) throw apiError(workspace.groups.has(params.userKey ?? "") ? "invalid" : "notFound");
    return found;
  });
  const membersOf = ({ params }: Request): Map<string, string> => {
    const key = params.calendarId ?? "";
    if (workspace.hiddenGroups.has(key)) throw apiError("forbidden");
    const members = workspace.groups.get(workspace.groupAliases.get(key) ?? key);
    if (!members) throw apiError("notFound");
    return members;
  };
  const groupAt = (email: string): { email: string; aliases: string[] } => ({
    email,
    aliases: [...workspace.groupAliases].flatMap(([alias, group]) => (group === email ? alias : [])),
  });
  const group = asAdmin((request) => {
    const key = request.params.calendarId ?? "";
    const directMembersCount = String(membersOf(request).size);
    return { ...groupAt(workspace.groupAliases.get(key) ?? key), directMembersCount };
  });
  const groups = asAdmin((request) => {
    const all = [...workspace.groups.keys()].map(groupAt);
    return page("admin#directory#groups", "groups", all, request, { usual: 200, most: 200 });
  });
  const members = asAdmin((request) => {
    const roles = membersOf(request);
    const { items, nextPageToken } = paginate([...roles.keys()], request.query, {
      usual: 200,
      most: 200,
    });
    const listed = items.map((member) => ({
      type: member.split(":")[0]?.toUpperCase(),
      email: member.split(":")[1],
      role: roles.get(member),
    }));
    return {
      kind: "admin#directory#members",
      nextPageToken,
      members: listed.length > 0 ? listed : undefined,
    };
  });
  const resources = asAdmin((request) => {
    const only = /^resourceEmail="(.*)"$/.exec(request.query.query ?? "")?.[1];
    const rooms = [...workspace.calendars.values()].filter(
      ({ id }) => id.endsWith("@resource.calendar.google.com") && id === (only ?? id),
    );
    const all = rooms.map(({ id, name }) => ({ resourceEmail: id, resourceName: name }));
    return page("admin#directory#resources#calendars#calendarResourcesList", "items", all, request, {
      usual: 100,
      most: 500,
    });
  });
  const activities = asAdmin((request) => {
    const all = audit.since(Date.parse(request.query.startTime ?? "1970-01-01"), request.params.log);
    return page("admin#reports#activities", "items", all, request, { usual: 1000, most: 1000 });
  }, "authError");
  const calendarList = (request: Request): Response => {
    const { caller, query } = request;
    const { calendarOff, suspended } = workspace.users.get(caller) ?? {};
    if (calendarOff || suspended) throw apiError("notACalendarUser");
    const all = [...workspace.calendars.values()].flatMap(({ id, name, dataOwner, hidden, rules }) => {
      const accessRole = rules.get(`user:${caller}`);
      const shown =
        accessRole &&
        (accessRole === "owner" || query.minAccessRole !== "owner") &&
        (!hidden || query.showHidden === "true");
      return shown ? { id, summary: name, dataOwner, accessRole, hidden } : [];
    });
    return Response.json(page("calendar#calendarList", "items", all, request, { usual: 100, most: 250 }));
  };

  return (
    new Hono()
      .get(
        "/admin/directory/v1/users",
        method(google, "directory.users", ["admin.directory.user.readonly"], users),
      )
      .get(
        "/admin/directory/v1/users/:userKey",
        method(google, "directory.user", ["admin.directory.user.readonly"], user),
      )
      .get(
        "/admin/directory/v1/groups",
        method(google, "directory.groups", ["admin.directory.group.readonly"], groups),
      )
      // The group's parameter is called calendarId, so that faults and calls can be picked by it.
      .get(
        "/admin/directory/v1/groups/:calendarId",
        method(google, "directory.group", ["admin.directory.group.readonly"], group),
      )
      .get(
        "/admin/directory/v1/groups/:calendarId/members",
        method(google, "directory.members", ["admin.directory.group.readonly"], members),
      )
      .get(
        "/admin/directory/v1/customer/:customer/resources/calendars",
        method(google, "directory.resources", ["admin.directory.resource.calendar.readonly"], resources),
      )
      .get(
        "/admin/reports/v1/activity/users/all/applications/:log",
        method(google, "reports.activities", ["admin.reports.audit.readonly"], activities),
      )
      .get(
        "/calendar/v3/users/me/calendarList",
        method(google, "calendarList.list", ["calendar", "calendar.calendarlist.readonly"], calendarList),
      )
  );
}
