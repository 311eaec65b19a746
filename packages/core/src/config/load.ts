import * as z from "zod";
import { type Destination, subscriptionSchema } from "../alerts/destination.ts";
import { addressOf } from "../alerts/destination-changes.ts";
import type { MailSettings } from "../alerts/mail-settings.ts";
import { OWNER } from "../alerts/recipient.ts";
import type { SignIn } from "../auth/sign-in.ts";
import { isInternal } from "../identity/domain.ts";
import { conflictsIn } from "../intents/conflicts.ts";
import { POLICY_IDS } from "../policy/policies.ts";
import { kindOf } from "../selectors/selector.ts";
import { type Config, configFileSchema, configSchema, peopleIn } from "./config.ts";
import { type Path, Problems } from "./problems.ts";
import { parseYaml, type Yaml } from "./yaml.ts";

const REFERENCE = /\$\{(\w+)\}/g;

/**
 * The keys for which no value can only mean "none", as when every entry of a list is commented out. Any other
 * empty key is an error: an allowance without its `calendars` or `until` would cover more than was meant.
 */
const MAY_BE_EMPTY = [
  /^(alerts|calendars|deploy|google|mail|policy|retention|schedule|signIn|undo)$/,
  /^policy\.(allow|deny|intents|rules|rules\.[\w-]+)$/,
  /\.(admins|exclude|headers|permit|readers|reason|require)$/,
];

type Variables = Record<string, string | undefined>;

export interface LoadedConfig {
  config: Config;
  destinations: Destination[];
  mail: MailSettings | undefined;
  signIn: SignIn | undefined;
  /** The same as JSON settings for the functions. Only `notify` gets the destinations and the mail, and only `api` the sign-in. */
  settings: {
    ACLWATCH_CONFIG: string;
    /** By name, a fingerprint of each destination's address, so that the tick can tell when it changes. */
    ACLWATCH_ADDRESSES: string;
    ACLWATCH_DESTINATIONS: string;
    ACLWATCH_MAIL: string;
    ACLWATCH_SIGN_IN: string;
  };
}

/**
 * Parses and checks the config file. Its error names every problem at once, by key and line.
 */
export function loadConfig(bytes: Uint8Array, variables: Variables, name = "aclwatch.yaml"): LoadedConfig {
  return loadYaml(parseYaml(bytes, name), variables, name);
}

function loadYaml({ lineOf, value }: Yaml, variables: Variables, name: string): LoadedConfig {
  const problems = new Problems();
  const document = fillIn(value, [], variables, (path, variable) =>
    problems.add(path, `${variable} is not set`),
  );
  checkDocument(document, problems);
  problems.refuse(name, lineOf);

  const { alerts: destinations, mail, signIn } = configFileSchema.parse(document);
  const { mail: _mail, signIn: _signIn, ...rest } = document as Record<string, unknown>;
  const withoutSecrets = { ...rest, alerts: z.array(subscriptionSchema).parse(destinations) };
  return {
    config: configSchema.parse(withoutSecrets),
    destinations,
    mail,
    signIn,
    settings: {
      ACLWATCH_CONFIG: JSON.stringify(withoutSecrets),
      ACLWATCH_ADDRESSES: JSON.stringify(destinations.map((each) => [each.name, addressOf(each, mail)])),
      ACLWATCH_DESTINATIONS: JSON.stringify(destinations),
      ACLWATCH_MAIL: mail ? JSON.stringify(mail) : "",
      ACLWATCH_SIGN_IN: signIn ? JSON.stringify(signIn) : "",
    },
  };
}

/**
 * Loads a deployed config for checking, when its destinations' secrets are in SST and not on this machine.
 * Destinations that use an unset variable are left out, and `unchecked` names those variables. The sign-in
 * client's id and secret may be unset too, as no check uses them.
 */
export function loadConfigLeniently(
  bytes: Uint8Array,
  variables: Variables,
  name: string,
): LoadedConfig & { unchecked: string[] } {
  const { lineOf, value } = parseYaml(bytes, name);
  const { alerts = [] } = z.object({ alerts: z.array(z.unknown()) }).safeParse(value).data ?? {};
  const unset = (alert: unknown): string[] => referencesIn(alert).filter((variable) => !variables[variable]);
  const { mail = {} } = z.object({ mail: z.unknown() }).safeParse(value).data ?? {};
  const lacksMail = unset(mail).length > 0;
  const unchecked = [...alerts, mail].flatMap(unset);
  const kept = alerts.filter((alert) => unset(alert).length === 0 && !(lacksMail && isEmail(alert)));
  const client = z.object({ signIn: z.object({ clientId: z.string(), clientSecret: z.string() }) });
  const standIns = Object.fromEntries(
    unset(client.safeParse(value).data ?? {}).map((each) => [each, "unset"]),
  );
  const rest: Yaml = {
    value:
      unchecked.length > 0 ? { ...(value as object), alerts: kept, ...(lacksMail && { mail: null }) } : value,
    lineOf: (path) =>
      lineOf(
        path[0] === "alerts" && path.length > 1 ? path.with(1, alerts.indexOf(kept[Number(path[1])])) : path,
      ),
  };
  return { ...loadYaml(rest, { ...variables, ...standIns }, name), unchecked };
}

/** The keys that findings depend on, and those that they need. None holds a secret. */
const JUDGED_BY = ["internalDomains", "policy", "people", "google", "undo"];
const judgedBySchema = configFileSchema.pick({ internalDomains: true, policy: true });
const peopleKeysSchema = configFileSchema.pick({ google: true, people: true }).strip();

/** Checks the whole file, though only the variables in its policy need be set. Returns the part that decides on findings, as JSON. */
export function checkedPolicy(bytes: Uint8Array, variables: Variables, name: string): string {
  const { lineOf, value } = parseYaml(bytes, name);
  const problems = new Problems();
  const document = fillIn(value, [], variables, (path, variable) =>
    problems.add(path, String(path[0]) in judgedBySchema.shape ? `${variable} is not set` : undefined),
  );
  if (isPolicyAlone(document) && isPolicyAlone(value)) {
    // A key that has been emptied replaces the running one too.
    for (const [key, given] of Object.entries(value.policy))
      if (given === null) Object.assign(document.policy, { [key]: key === "rules" ? {} : [] });
    problems.parse(judgedBySchema.shape.policy, document.policy, ["policy"]);
  } else checkDocument(document, problems);
  problems.refuse(name, lineOf);
  return JSON.stringify(
    Object.fromEntries(Object.entries(document as object).filter(([key]) => JUDGED_BY.includes(key))),
  );
}

/** The running config under a file's policy. A file with nothing but `policy` replaces only the keys that it has. */
export function withPolicyOf(text: string, running: Config): { config: Config; lacksPeople: boolean } {
  const name = "The config";
  const document = JSON.parse(checkedPolicy(Buffer.from(text), {}, name));
  if (!isPolicyAlone(document)) {
    const wanted = peopleIn(peopleKeysSchema.parse(document));
    const people = wanted.people && running.people;
    const { isPeopleDeclined } = wanted;
    return {
      config: { ...running, ...judgedBySchema.strip().parse(document), people, isPeopleDeclined },
      lacksPeople: wanted.people !== undefined && !people,
    };
  }
  const given = Object.entries(judgedBySchema.shape.policy.parse(document.policy)).filter(
    ([key]) => key in document.policy,
  );
  const config = { ...running, policy: { ...running.policy, ...Object.fromEntries(given) } };
  const problems = new Problems();
  checkPolicy(config, problems);
  problems.refuse("Together with the running policy, the config");
  return { config, lacksPeople: false };
}

function isPolicyAlone(document: unknown): document is { policy: object } {
  return z.strictObject({ policy: z.object({}) }).safeParse(document).success;
}

/** The names of the variables that the file refers to, outside its comments. */
export function variablesIn(bytes: Uint8Array, name = "aclwatch.yaml"): string[] {
  return referencesIn(parseYaml(bytes, name).value);
}

function referencesIn(value: unknown): string[] {
  const references = JSON.stringify(value).matchAll(REFERENCE);
  return [...new Set(references.map(([, variable = ""]) => variable))];
}

/**
 * Replaces each `${NAME}` with its variable, and drops the empty keys that mean "none". It runs after
 * parsing, so that no variable's value is ever read as YAML.
 */
function fillIn(
  value: unknown,
  path: Path,
  variables: Variables,
  onUnset: (path: Path, variable: string) => void,
): unknown {
  if (typeof value === "string") {
    return value.replace(REFERENCE, (reference, name: string) => {
      if (!variables[name]) onUnset(path, name);
      return variables[name] || reference;
    });
  }
  if (Array.isArray(value))
    return value.map((item, index) => fillIn(item, [...path, index], variables, onUnset));
  if (value === null || typeof value !== "object") return value;
  const mayBeEmpty = (key: string): boolean =>
    MAY_BE_EMPTY.some((pattern) => pattern.test([...path, key].join(".")));
  const entries = Object.entries(value).filter(([key, item]) => item !== null || !mayBeEmpty(key));
  return Object.fromEntries(
    entries.map(([key, item]) => [key, fillIn(item, [...path, key], variables, onUnset)]),
  );
}

function checkDocument(document: unknown, problems: Problems): void {
  problems.parse(configFileSchema, document);
  checkAlerts(document, problems);
  checkPrerequisites(document, problems);
  const config = problems.parse(judgedBySchema.strip(), document);
  if (!config) return;
  checkPolicy(config, problems);
  checkAdmin(document, config, problems);
  checkSelectors(document, config, problems);
}

function checkSelectors(document: unknown, config: Pick<Config, "policy">, problems: Problems): void {
  const keys = peopleKeysSchema.safeParse(document).data;
  if (!keys || peopleIn(keys).people) return;
  const need = keys.people === false ? "groups and people, which `people: false` turns off" : "google.admin";
  for (const part of ["allow", "deny", "intents"] as const)
    for (const [index, { calendars = [] }] of config.policy[part].entries())
      if (calendars.some((each) => kindOf(each) === "members" || kindOf(each) === "unit"))
        problems.add(["policy", part, index, "calendars"], `members: and unit: need ${need}`);
}

/** An administrator who is an outsider shows that `internalDomains` is wrong. Every colleague would be an outsider too. */
function checkAdmin(document: unknown, config: Pick<Config, "internalDomains">, problems: Problems): void {
  const { admin } = configFileSchema.pick({ google: true }).strip().safeParse(document).data?.google ?? {};
  if (admin && !isInternal(config, admin))
    problems.add(
      ["internalDomains"],
      "lacks the domain of google.admin, so your colleagues would count as outsiders",
    );
}

function checkPolicy(config: Pick<Config, "internalDomains" | "policy">, problems: Problems): void {
  for (const { message, path } of conflictsIn(config)) problems.add(path, message);
  if (config.policy.rules.missing?.action === "revert")
    problems.add(
      ["policy", "rules", "missing", "action"],
      "aclwatch never gives access by itself; use `aclwatch policy plan`",
    );
}

/**
 * Checks the destinations' common fields, and that their names differ. The schema would skip such checks
 * while a destination's type, or anything else, is wrong.
 */
function checkAlerts(document: unknown, problems: Problems): void {
  const alerts = z.object({ alerts: z.array(z.looseObject({})) }).safeParse(document).data?.alerts ?? [];
  const names = new Set<string>();
  for (const [index, alert] of alerts.entries()) {
    problems.parse(subscriptionSchema, alert, ["alerts", index]);
    const name = String(alert.name).trim();
    if (names.has(name)) problems.add(["alerts", index, "name"], "is used twice");
    names.add(name);
    if (isEmail(alert) && !Object.hasOwn(document as object, "mail"))
      problems.add(["alerts", index, "type"], "email needs `mail`, with the server's url and a from address");
  }
}

function isEmail(alert: unknown): boolean {
  return z.object({ type: z.literal("email") }).safeParse(alert).success;
}

function checkPrerequisites(document: unknown, problems: Problems): void {
  const has = (shape: z.ZodRawShape): boolean => z.object(shape).safeParse(document).success;
  const delegates = has({ google: z.object({ admin: z.string() }) });
  const off = z.object({ users: z.literal(false), resources: z.literal(false), secondary: z.literal(false) });
  for (const key of ["discovery", "attribution", "people"]) {
    if (has({ [key]: z.object({}) }) && !has({ [key]: off }) && !delegates)
      problems.add([key], "needs google.admin");
  }
  if (has({ people: z.literal(true) }) && !delegates) problems.add(["people"], "needs google.admin");
  const { alerts = [] } = z.object({ alerts: z.array(z.unknown()) }).safeParse(document).data ?? {};
  for (const [index, alert] of alerts.entries())
    if (!delegates && subscriptionSchema.safeParse(alert).data?.to?.includes(OWNER))
      problems.add(["alerts", index, "to"], "owner needs google.admin, or no owner could be mailed");
  const undoHas = (key: string): boolean => has({ undo: z.object({ [key]: z.literal(true) }) });
  if (undoHas("transfer") && !(delegates && undoHas("enabled")))
    problems.add(["undo", "transfer"], "needs undo.enabled and google.admin");
  for (const id of undoHas("enabled") ? [] : POLICY_IDS) {
    const rules = z.object({ [id]: z.object({ action: z.literal("revert") }) });
    if (has({ policy: z.object({ rules }) }))
      problems.add(["policy", "rules", id, "action"], "revert needs undo.enabled");
  }
}
