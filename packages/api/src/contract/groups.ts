import * as z from "zod";
import { addressSchema } from "#core/identity/address";
import { chainPages } from "./evidence.ts";
import { idParameter, paged, timeParameter } from "./parameters.ts";
import { pageOf } from "./replies/common.ts";
import { groupView, membershipChangeView, membersView, peopleView } from "./replies/groups.ts";
import { linkView, versionView } from "./replies/history.ts";
import type { Routes } from "./route.ts";

const addressParameter = z.object({ address: addressSchema });

export const groupRoutes = {
  listGroups: {
    endpoint: "GET /v1/groups",
    summary: "List the groups that are followed, or have been, by address",
    role: "reader",
    ...paged("groups", {}),
    gives: "A page of groups",
    reply: pageOf(groupView),
  },
  getGroup: {
    endpoint: "GET /v1/groups/{address}",
    summary: "Show a group's state",
    role: "reader",
    params: addressParameter,
    query: z.object({ at: timeParameter.optional() }),
    gives: "The group. With `at`, its outsiders are those of that time",
    reply: groupView,
  },
  listMembers: {
    endpoint: "GET /v1/groups/{address}/members",
    summary: "A group's direct members, now or at a time",
    role: "reader",
    params: addressParameter,
    ...paged("members", { at: timeParameter.optional() }),
    gives: "A page of members",
    reply: membersView,
  },
  listGroupVersions: {
    endpoint: "GET /v1/groups/{address}/versions",
    summary: "List a group's versions, newest first",
    role: "reader",
    params: addressParameter,
    ...paged("versions", {}),
    gives: "A page of versions",
    reply: pageOf(versionView),
  },
  listGroupLinks: {
    endpoint: "GET /v1/groups/{address}/chain",
    summary: "A group's versions exactly as stored, oldest first",
    role: "reader",
    params: addressParameter,
    ...chainPages,
    gives: "A page of links",
    reply: pageOf(linkView),
  },
  listPeople: {
    endpoint: "GET /v1/calendars/{id}/people",
    summary: "Who can see a calendar, or could, person by person",
    role: "reader",
    params: idParameter,
    ...paged("people", { at: timeParameter.optional() }),
    gives: "A page of people, each with their highest role",
    reply: peopleView,
  },
  listMembershipChanges: {
    endpoint: "GET /v1/calendars/{id}/membership-changes",
    summary: "Who joined or left the groups that led to a calendar, newest first",
    role: "reader",
    params: idParameter,
    ...paged("membership", {}),
    gives: "A page of changes",
    reply: pageOf(membershipChangeView),
  },
} as const satisfies Routes;
