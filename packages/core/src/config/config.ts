import * as z from "zod";
import { destinationSchema, subscriptionSchema } from "../alerts/destination.ts";
import { mailSchema } from "../alerts/mail-settings.ts";
import { signInSchema } from "../auth/sign-in.ts";
import type { Calendar } from "../calendars/record.ts";
import { globsSchema } from "../glob.ts";
import {
  addressSchema,
  calendarIdSchema,
  domainPatternSchema,
  isPrimaryCalendar,
} from "../identity/address.ts";
import { isInternal } from "../identity/domain.ts";
import { denialSchema, intentSchema } from "../intents/intent.ts";
import { allowanceSchema } from "../policy/allowances.ts";
import { POLICY_IDS } from "../policy/policies.ts";
import { severitySchema } from "../policy/severity-schema.ts";
import { periodsSchema } from "../retention/retention.ts";
import { kindOf } from "../selectors/selector.ts";
import { DAY, HOUR, parseDuration, SECOND } from "../time.ts";

const DURATION_HINT = "expected a duration from 1s to 365d, such as 90s, 5m, 6h or 7d";

const duration = z
  .string(DURATION_HINT)
  .transform((text) => parseDuration(text) ?? 0)
  .refine((length) => length >= SECOND && length <= 365 * DAY, DURATION_HINT);

const calendarEntry = z.preprocess(
  (entry) => (typeof entry === "string" ? { id: entry } : entry),
  z.strictObject({
    id: calendarIdSchema.refine(
      (id) => !/^!|\*/.test(id),
      "takes no pattern; to watch many calendars, use discovery",
    ),
    as: addressSchema.optional(),
  }),
);

const scheduleSchema = z.strictObject({
  tick: duration.prefault("1m"),
  recheck: duration.prefault("6h"),
  poll: duration.prefault("1m"),
  channelTtl: duration.prefault("7d"),
  renewBefore: duration.prefault("2d"),
  summary: duration.prefault("1d"),
});
export type Schedule = z.infer<typeof scheduleSchema>;

const discoverySchema = z
  .strictObject({
    users: z.boolean().optional(),
    resources: z.boolean().optional(),
    secondary: z.boolean().optional(),
    every: duration.optional(),
    exclude: globsSchema
      .refine(
        (patterns) => !patterns.some((pattern) => kindOf(pattern) || /^!.*[@*]/.test(pattern)),
        "takes ids and names with *, but neither selectors nor !",
      )
      .default([]),
  })
  // If any kind of calendar is set to true, the kinds not mentioned are off. Otherwise they are on.
  .transform(({ users, resources, secondary, ...rest }) => {
    const unnamed = !(users || resources || secondary);
    return {
      users: users ?? unnamed,
      resources: resources ?? unnamed,
      secondary: secondary ?? unnamed,
      ...rest,
    };
  })
  .refine(
    ({ users, resources, secondary }) => users || resources || secondary,
    "every kind is off; to turn discovery off, remove it",
  );

const peopleSchema = z.union(
  [z.boolean(), z.strictObject({ every: duration.optional() })],
  "expected false, or settings such as { every: 1h }",
);

const policySchema = z.strictObject({
  allow: z.array(allowanceSchema).default([]),
  deny: z.array(denialSchema).default([]),
  intents: z.array(intentSchema).default([]),
  rules: z
    .partialRecord(
      z.enum(POLICY_IDS),
      z.strictObject({ severity: severitySchema.optional(), action: z.enum(["alert", "revert"]).optional() }),
    )
    .default({}),
});

const deploySchema = z.strictObject({
  alarmEmail: addressSchema.optional(),
  webhookSecretVersion: z.int().positive().default(1),
  reserveConcurrency: z.boolean().optional(),
});

/** `aclwatch.yaml`, with its variables filled in. */
export const configFileSchema = z.strictObject({
  internalDomains: z.array(domainPatternSchema).min(1, "name at least one domain"),
  google: z
    .strictObject({
      admin: addressSchema.optional(),
      requestsPerMinute: z.int().min(100).default(10_000),
      requestsPerDay: z.int().min(1000).default(1_000_000),
    })
    .prefault({}),
  calendars: z.array(calendarEntry).default([]),
  discovery: discoverySchema.optional(),
  attribution: z.strictObject({ every: duration.prefault("5m") }).optional(),
  people: peopleSchema.optional(),
  schedule: scheduleSchema.prefault({}),
  undo: z
    .strictObject({ enabled: z.boolean().default(false), transfer: z.boolean().optional() })
    .prefault({}),
  policy: policySchema.prefault({}),
  mail: mailSchema.optional(),
  alerts: z.array(destinationSchema).default([]),
  retention: periodsSchema.optional(),
  signIn: signInSchema.optional(),
  deploy: deploySchema.prefault({}),
});

type ConfigFile = z.infer<typeof configFileSchema>;

interface People {
  /** Undefined if groups and people are off. `choseNoPeople` says why. */
  people?: Exclude<ConfigFile["people"], boolean>;
  isPeopleDeclined?: true | undefined;
}

/** Groups and people are on whenever there is an administrator to read them as, unless the file turns them off. */
export function peopleIn({ google, people }: Pick<ConfigFile, "google" | "people">): People {
  if (people === false) return { isPeopleDeclined: true };
  return google.admin ? { people: typeof people === "object" ? people : {} } : {};
}

/** The config file's content without `mail` and `signIn`, and without the destinations' addresses and secrets. */
export const configSchema = configFileSchema
  .omit({ mail: true, signIn: true })
  .extend({ alerts: z.array(subscriptionSchema).default([]) })
  .transform(({ people, ...rest }) => ({ ...rest, ...peopleIn({ google: rest.google, people }) }));
export type Config = z.infer<typeof configSchema>;

/** Whether the file says `people: false`. If it does not and `people` is unset, there is no administrator. */
export function choseNoPeople({ isPeopleDeclined }: Config): boolean {
  return isPeopleDeclined === true;
}

/** How often the directory is read and each group is due. Only if it is not set may the audit log excuse a listing. */
export function peopleEvery({ people }: Config): number {
  return people?.every ?? HOUR;
}

/** The user whom we impersonate to read a calendar; undefined to read as the credentials' own account. */
export function readerOf(
  calendar: Pick<Calendar, "id" | "as" | "standIn" | "type">,
  config: Config,
): string | undefined {
  if (calendar.standIn) return calendar.standIn;
  if (calendar.as || !config.google.admin) return calendar.as;
  const ownsIt =
    calendar.type === "user" || (isInternal(config, calendar.id) && isPrimaryCalendar(calendar.id));
  return ownsIt ? calendar.id : config.google.admin;
}
