// All that one person holds, for the command line and the dashboard alike.

import pMap from "p-map";
import { abilityOf } from "#core/history/describe-change";
import { plural } from "#core/text";
import type { AccessView } from "../contract/replies/queries.ts";
import type { Api } from "./api.ts";
import { CONCURRENCY, type Target } from "./bulk.ts";
import { labelOf, type Survey, survey } from "./survey.ts";

const MAX_NAMED = 5;

export interface Holdings extends Survey {
  /** The secondary calendars that they own, in words, each with who depends on it. */
  owned: string[];
  /** Those of them that are not watched, and so cannot be handed over. */
  stranded: string[];
  /** Their rules elsewhere, in words. */
  rules: string[];
  /** The calendars on which they have a rule, other than their primary one. */
  calendars: AccessView[];
}

export async function holdingsOf(api: Api, who: string): Promise<Holdings> {
  const found = await survey(api, who);
  const calendars = found.watched.filter(({ calendarId, ruleId }) => ruleId !== `user:${calendarId}`);
  const describeOwned = async (access: AccessView): Promise<string | undefined> => {
    const calendar = { id: access.calendarId };
    const addresses = [who, access.ruleId.replace("user:", "")];
    if (access.role !== "owner" || !access.calendarId.endsWith("@group.calendar.google.com"))
      return undefined;
    const { dataOwner } = await api.get("GET /v1/calendars/{id}", calendar);
    if (dataOwner && !addresses.includes(dataOwner)) return undefined;
    const viewers = (await api.all("GET /v1/calendars/{id}/people", calendar)).flatMap(({ items }) => items);
    const names = viewers.flatMap(({ guest, principal }) =>
      addresses.includes(principal) ? [] : (guest ?? principal),
    );
    const more = names.length > MAX_NAMED ? ` and ${plural(names.length - MAX_NAMED, "other")}` : "";
    const users = names.length > 0 ? `${names.slice(0, MAX_NAMED).join(", ")}${more}` : "nobody else";
    return `${labelOf(access)}${dataOwner ? "" : ", if they are its data owner"}, used by ${users}`;
  };
  const owned = await pMap(calendars, describeOwned, { concurrency: CONCURRENCY });
  const rules = calendars.flatMap((access, index) =>
    owned[index] ? [] : `${labelOf(access)} (${abilityOf(access.role)})`,
  );
  const stranded = (await pMap(found.unwatched, describeOwned, { concurrency: CONCURRENCY })).flatMap(
    (line) => line ?? [],
  );
  const isUnknown = found.watched.length + found.unwatched.length + found.groups.length === 0;
  const warnings = [
    ...found.warnings,
    ...stranded.map(
      (line) => `Not watched, so it is not handed over, and Google may delete it with this account: ${line}.`,
    ),
    ...(isUnknown
      ? [
          `No rule or group that aclwatch knows names ${who}, not even on a calendar of their own. Check the address.`,
        ]
      : []),
  ];
  return {
    ...found,
    calendars,
    rules,
    stranded,
    warnings,
    owned: [...owned.flatMap((line) => line ?? []), ...stranded],
  };
}

export function offboarding({ calendars }: Holdings, who: string, transferTo: string | undefined): Target[] {
  return calendars.map(({ calendarId, calendarName }) => ({
    calendarId,
    calendarName,
    kind: "revoke",
    body: { principal: who, transferTo },
  }));
}

export function describeAtRisk({ owned }: Holdings): string[] {
  return owned.length > 0
    ? [
        `Google deletes ${plural(owned.length, "calendar")} with this account, unless someone else gets ${owned.length > 1 ? "them" : "it"} first.`,
      ]
    : [];
}
