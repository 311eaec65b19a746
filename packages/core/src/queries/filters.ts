// Each filter is declared here once. The API's parameter, the command line's flag and the test follow from that.

import * as z from "zod";
import type { Scope } from "../calendars/rule.ts";
import { isSelector } from "../calendars/typed-calendar.ts";
import { addressOf, isGroup } from "../groups/group-id.ts";
import { KINDS } from "../history/change.ts";
import { addressSchema, calendarIdSchema, domainPatternSchema } from "../identity/address.ts";
import { domainOf, matchesDomain } from "../identity/domain.ts";
import { isSamePerson } from "../identity/person.ts";
import { bareDomain, isPrincipal, searchedPrincipalSchema } from "../identity/principal.ts";
import { POLICY_IDS } from "../policy/policies.ts";
import { isAtLeast, SEVERITIES, type Severity } from "../policy/severity.ts";
import { selectorsSchema } from "../selectors/selector.ts";
import { EVENT_TYPES, isOfType, NOUNS } from "../timeline/event-types.ts";

/** What a filter may look at in a change, a finding or an event. A filter leaves out whatever lacks its field. */
export interface Selectable {
  calendarIds: string[];
  severity: Severity;
  scope?: Scope | undefined;
  type?: string;
  kind?: string | undefined;
  policy?: string | null | undefined;
  actor?: { email: string } | null;
  /** Set for a change that aclwatch made. */
  action?: string | undefined;
  requestedBy?: string | undefined;
}

interface Filter<Schema extends z.ZodType> {
  /** The name of its value in the help, and the words that follow "only". */
  value: string;
  help: string;
  schema: Schema;
  keeps(wanted: z.output<Schema>, item: Selectable): boolean;
}

const filter = <Schema extends z.ZodType>(declared: Filter<Schema>): Filter<Schema> => declared;

const eventTypesSchema = z
  .string()
  .toLowerCase()
  .transform((text) => text.split(",").map((each) => each.trim()))
  .refine(
    (wanted) => wanted.every((each) => EVENT_TYPES.some((type) => isOfType(type, [each]))),
    `expected a type such as finding.opened, or one of ${NOUNS.join(", ")}`,
  );

/** A group's id is its address behind a prefix. */
const idSchema = z
  .string()
  .trim()
  .toLowerCase()
  .superRefine((id, context) => {
    const [issue] = calendarIdSchema.safeParse(isGroup(id) ? addressOf(id) : id).error?.issues ?? [];
    if (issue) context.addIssue(issue.message);
  });

/** Gives one id, or else a list of selectors. */
const calendarsSchema = z
  .union([z.string(), z.array(z.string()).max(50)], "at most 50 selectors")
  .transform((given, context): string | string[] => {
    const { data, error } = (
      typeof given === "string" && !isSelector(given) ? idSchema : selectorsSchema
    ).safeParse(given);
    for (const { message } of error?.issues ?? []) context.addIssue(message);
    return data ?? z.NEVER;
  });

/** Whether the actor is aclwatch itself or one of its tokens, of which Google's audit log knows nothing. */
export function isAclwatchActor(who: string): boolean {
  return /^(aclwatch|token:[\w.-]{1,64})$/.test(who);
}

export const FILTERS = {
  calendar: filter({
    value: "selector",
    help: "on this calendar, or on those of a selector such as unit:/Sales; repeat it for any of several",
    schema: calendarsSchema,
    // Selectors need look-ups, which the searches make.
    keeps: (id, { calendarIds }) => Array.isArray(id) || calendarIds.includes(id),
  }),
  principal: filter({
    value: "principal",
    help: "about this address, everyone in this domain, `public` or this rule id",
    schema: searchedPrincipalSchema,
    keeps: (principal, { scope }) => scope !== undefined && isPrincipal(principal, scope),
  }),
  domain: filter({
    value: "domain",
    help: "about grantees in this domain",
    schema: z.string().transform(bareDomain).pipe(domainPatternSchema),
    keeps: (domain, { scope }) => matchesDomain(domain, domainOf(scope?.value ?? "")),
  }),
  actor: filter({
    value: "address",
    help: "done by this account, as far as is known; or by `aclwatch`, or for `token:<name>`",
    schema: z
      .string()
      .trim()
      .toLowerCase()
      .transform((text) => text.replace(/^aclwatch, for /, ""))
      .refine(
        (text) => isAclwatchActor(text) || addressSchema.safeParse(text).success,
        "expected an address such as admin@example.com, aclwatch, or token:<name>",
      ),
    keeps: (who, { action, actor, requestedBy }) =>
      action ? who === "aclwatch" || isSamePerson(who, requestedBy) : isSamePerson(who, actor?.email),
  }),
  type: filter({
    value: "types",
    help: "of these types, such as `finding.opened`, or `rule,member` for all of those two nouns",
    schema: eventTypesSchema,
    keeps: (types, { type = "" }) => isOfType(type, types),
  }),
  kind: filter({
    value: "kind",
    help: `changes of this kind: ${KINDS.join(", ")}`,
    schema: z.enum(KINDS, `expected one of ${KINDS.join(", ")}`),
    keeps: (wanted, { kind }) => kind === wanted,
  }),
  policy: filter({
    value: "id",
    help: "against this policy, such as external-write",
    schema: z
      .string()
      .trim()
      .toLowerCase()
      .pipe(z.enum(POLICY_IDS, `expected one of ${POLICY_IDS.join(", ")}`)),
    keeps: (wanted, { policy }) => policy === wanted,
  }),
  minSeverity: filter({
    value: "severity",
    help: `of this severity or worse: ${SEVERITIES.join(", ")}`,
    schema: z.enum(SEVERITIES, `expected one of ${SEVERITIES.join(", ")}`),
    keeps: (least, { severity }) => isAtLeast(severity, least),
  }),
};
export type FilterName = keyof typeof FILTERS;
type Parsed = { [Name in FilterName]?: z.output<(typeof FILTERS)[Name]["schema"]> | undefined };

/** One calendar has indexes of its own, so a search keeps it apart from selectors. */
export interface Calendars {
  calendar?: string | undefined;
  selectors?: string[] | undefined;
}
export type Selection = Omit<Parsed, "calendar"> & Calendars;

export function withCalendars<Query extends Pick<Parsed, "calendar">>({
  calendar,
  ...query
}: Query): Omit<Query, "calendar"> & Calendars {
  return Array.isArray(calendar) ? { ...query, selectors: calendar } : { ...query, calendar };
}

/** The filters that each list takes. */
export const FILTERS_OF = {
  changes: ["calendar", "principal", "actor", "kind", "minSeverity"],
  events: ["calendar", "principal", "actor", "type", "kind", "minSeverity"],
  findings: ["calendar", "principal", "domain", "policy", "minSeverity"],
} as const satisfies Record<string, FilterName[]>;

export function selects(selection: Selection, item: Selectable): boolean {
  return (Object.entries(FILTERS) as [FilterName, Filter<z.ZodType>][]).every(
    ([name, { keeps }]) => selection[name] === undefined || keeps(selection[name], item),
  );
}
