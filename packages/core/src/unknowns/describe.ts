import { addressOf } from "../groups/group-id.ts";
import { describeBlindTime } from "../health/blindness-labels.ts";
import { headlinesFor } from "../health/problem.ts";
import { noLongerKept } from "../retention/describe.ts";
import { iso } from "../time.ts";
import type { Limits, Unknown, UnknownKind } from "./unknown.ts";

export const ATTRIBUTION_OFF = "Attribution is off, so aclwatch does not learn who makes changes.";

interface Wording {
  what(unknown: Unknown): string;
  /** Nothing can be done about the past, so only an unknown that has not ended has a remedy. */
  remedy?: string | ((unknown: Unknown) => string | undefined);
}

const WAIT = "Ask again in a few minutes.";

const WORDINGS: Record<UnknownKind, Wording> = {
  nothing_watched: {
    what: () => "No calendar is watched, so nothing was looked at.",
    remedy: "Turn `discovery` on, or run `aclwatch watch`.",
  },
  outage: {
    what: ({ since = 0, subject = "", until }) =>
      until === undefined
        ? `Since ${iso(since)}: ${headlinesFor(subject).degraded}.`
        : describeBlindTime(subject, iso(since), iso(until)),
    remedy: "`aclwatch status` says why.",
  },
  archive_loading: {
    what: () => "An archive is being loaded, so answers may be incomplete.",
    remedy: "If `aclwatch archive load` has stopped, run it again.",
  },
  not_discovered: {
    what: () => "Discovery has not yet been through the whole Workspace, so calendars may be missing.",
    remedy: WAIT,
  },
  before_baseline: {
    what: ({ subject, until }) =>
      until === undefined
        ? `${subject ? `${subject} has` : "Some calendars or groups have"} not been read yet.`
        : `${subject ? `${subject} was not watched` : "aclwatch had not read every calendar"} until ${iso(until)}.`,
    remedy: WAIT,
  },
  unreadable: {
    what: (unknown) => inState(unknown, `unreadable (${unknown.detail})`),
    remedy: "`aclwatch status` says why. To leave it out, unwatch it.",
  },
  overdue: {
    what: (unknown) => inState(unknown, "overdue for a check"),
    remedy: "`aclwatch status` says why.",
  },
  not_listed: {
    what: ({ since = 0, subject, until }) =>
      until === undefined
        ? `${subject} was last checked at ${iso(since)}, and is overdue or unreadable.`
        : `${subject} was not checked from ${iso(since)} until ${iso(until)}.`,
    remedy: "`aclwatch status` says why.",
  },
  members_not_known: {
    what: (unknown) => {
      const { detail, subject } = unknown;
      if (detail === "off")
        return "The running config has `people: false` or no google.admin, so aclwatch knows no group's members yet.";
      if (!subject)
        return "The members of groups are not known, because there is no administrator to read them as.";
      const lead = `The members of ${addressOf(subject)}`;
      if (detail === "hidden") return `${lead} are not known: Google hides them, as it does for Classroom.`;
      return `${lead} are not known${during(unknown)}${detail ? ` (${detail})` : ""}.`;
    },
    remedy: ({ detail, subject }) => {
      if (detail === "off") return undefined;
      if (!subject) return "Set `google.admin`. To leave groups out, set `people: false`.";
      if (detail === "notFound")
        return "Google knows no such group in this Workspace. If it is gone, remove its rule.";
      if (detail === "hidden") return "Share with its members, or with an ordinary group, instead.";
      return detail
        ? "`aclwatch doctor` names the fix. To leave groups out, set `people: false`."
        : undefined;
    },
  },
  not_judged: {
    what: ({ detail, subject }) =>
      detail
        ? `The latest state of ${subject} has not been judged, because its check fails: ${detail}`
        : `The latest state of ${subject ?? "further calendars"} has not been judged yet.`,
    remedy: ({ detail }) => (detail ? undefined : WAIT),
  },
  settings_not_applied: {
    what: () => "The settings have not been applied to every calendar yet.",
    remedy: WAIT,
  },
  selector: { what: ({ detail = "" }) => detail },
  rebuilding: {
    what: ({ detail }) => `A rebuild is under way, with ${detail} done, so this answer may be incomplete.`,
    remedy: WAIT,
  },
  damaged: {
    what: ({ detail, subject }) =>
      detail
        ? `${subject} is missing from this report. ${detail}`
        : `The rebuild left out a damaged version of ${subject}.`,
    remedy: "Run `aclwatch verify`.",
  },
  not_watched: {
    what: ({ since = 0, subject, until }) =>
      until === undefined
        ? `${subject} has not been watched since ${iso(since)}.`
        : `${subject} was not watched from ${iso(since)} until ${iso(until)}.`,
    remedy: ({ detail }) =>
      detail === "unwatched" || detail === "unconfigured" ? "Watch it again." : undefined,
  },
  no_longer_kept: { what: ({ until = 0 }) => noLongerKept(until) },
  before_findings: {
    what: ({ until = 0 }) =>
      `Findings have been recorded since ${iso(until)}, when aclwatch was upgraded. Earlier ones are not known.`,
  },
  actors_not_known: {
    what: ({ detail, since }) => {
      if (detail === "off") return ATTRIBUTION_OFF;
      return since === undefined
        ? "Google's audit log has not been read yet."
        : `Google's audit log has been read and matched only up to ${iso(since)}, so later changes may have no actor yet.`;
    },
    remedy: ({ detail }) => (detail === "off" ? "Set `attribution: {}`." : WAIT),
  },
  actor_in_doubt: { what: ({ detail, subject }) => `${detail} of ${subject}. It is not listed.` },
  unobserved: {
    what: ({ detail }) =>
      `Not shown here: Google's audit log tells of ${detail} See \`aclwatch changes --unobserved\`, or the Changes page.`,
  },
  time_in_doubt: {
    what: ({ detail, since, until = 0 }) =>
      since === undefined
        ? `${detail} is dated ${iso(until)}, by a clock that ran fast.`
        : `${detail} came about between ${iso(since)} and ${iso(until)}.`,
  },
  fast_clock: {
    what: ({ detail, until = 0 }) =>
      `${detail} dated up to ${iso(until)}, by a clock that ran fast, may belong here too.`,
  },
  more: {
    what: ({ detail }) =>
      detail === "changes"
        ? "Further changes that were seen later may have been made by then. The timeline lists them all."
        : "Further calendars may have been unreadable or not watched. The timeline lists them all.",
  },
};

function inState({ since = 0, subject, until }: Unknown, state: string): string {
  return until === undefined
    ? `${subject} has been ${state} since ${iso(since)}.`
    : `${subject} was ${state} from ${iso(since)} until ${iso(until)}.`;
}

function during({ since, until }: Unknown): string {
  if (until === undefined) return since === undefined ? "" : ` since ${iso(since)}`;
  return since === undefined ? ` before ${iso(until)}` : ` from ${iso(since)} until ${iso(until)}`;
}

export function describeUnknown(unknown: Unknown): string {
  return WORDINGS[unknown.kind].what(unknown);
}

export function remedyFor(unknown: Unknown): string | undefined {
  const { remedy } = WORDINGS[unknown.kind];
  if (unknown.until !== undefined) return undefined;
  return typeof remedy === "function" ? remedy(unknown) : remedy;
}

export function warningOf(unknown: Unknown): string {
  const remedy = remedyFor(unknown);
  return remedy ? `${describeUnknown(unknown)} ${remedy}` : describeUnknown(unknown);
}

/** Each unknown with its remedy, and then the notes. */
export function warningsOf({ notes = [], unknowns }: Limits): string[] {
  return [...new Set([...unknowns.map(warningOf), ...notes])];
}
