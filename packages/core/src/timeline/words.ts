// A group is stored like a calendar, but is spoken of in other words.

import { addressOf, isGroup } from "../groups/group-id.ts";
import type { Difference, Kind } from "../history/change.ts";
import { describeChange, describeMembership, headlineOf } from "../history/describe-change.ts";
import type { Happening } from "./event.ts";
import { describeReadable, describeUnreadable } from "./sentences.ts";

type EventType = Happening["type"];

interface Words {
  /** The type of event for each thing that can happen. It is no event that a group is followed, or no longer is. */
  types: Record<Kind | "lost" | "recovered", EventType> & { watched?: EventType; unwatched?: EventType };
  /** What aclwatch reads, as a sentence names it. */
  subject: string;
  /** What a version holds. */
  contents: "rules" | "members";
  unreadable: string;
  readable: string;
  /** A change in words that can stand alone. */
  headline(change: Difference): string;
  /** A change in words that stand beside the calendar's name. */
  change(change: Difference): string;
}

/** `label` is what to call a calendar. A group is always called by its address. */
export function wordsFor(id: string, label = id): Words {
  return isGroup(id) ? groupWords(addressOf(id)) : calendarWords(label);
}

function calendarWords(label: string): Words {
  return {
    types: {
      granted: "rule.granted",
      changed: "rule.changed",
      revoked: "rule.revoked",
      lost: "calendar.lost",
      recovered: "calendar.recovered",
      watched: "calendar.watched",
      unwatched: "calendar.unwatched",
    },
    subject: label,
    contents: "rules",
    unreadable: describeUnreadable(label),
    readable: describeReadable(label),
    headline: (change) => headlineOf(label, change),
    change: describeChange,
  };
}

function groupWords(address: string): Words {
  const subject = `the members of ${address}`;
  const describe = (change: Difference): string => describeMembership(address, change);
  return {
    types: {
      granted: "member.added",
      changed: "member.changed",
      revoked: "member.removed",
      lost: "group.lost",
      recovered: "group.recovered",
    },
    subject,
    contents: "members",
    unreadable: `Google does not let aclwatch read ${subject}`,
    readable: `aclwatch can see ${subject} again`,
    headline: describe,
    change: describe,
  };
}
