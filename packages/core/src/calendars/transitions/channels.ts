// A tick claims a calendar's channels, opens and stops what it must, and releases them.
import { type Channel, isOwnChannel, type Retiring } from "../../channels/channel.ts";
import { isFuture } from "../../clock.ts";
import type { Schedule } from "../../config/config.ts";
import { nextRetry } from "../../schedule/rechecks.ts";
import { MINUTE } from "../../time.ts";
import type { Calendar, Trouble } from "../record.ts";
import { changed } from "./changed.ts";
import { makeDue, worsen } from "./checking.ts";

/**
 * How long a tick has a calendar's channels to itself. This is longer than a tick may run, so another tick
 * takes over only from one that has died.
 */
const CLAIM_FOR = MINUTE;
/**
 * The most channels that may wait to be stopped, so that a long outage cannot grow the calendar's record
 * without end. A channel that is forgotten this way is stopped when it next pushes.
 */
const MAX_RETIRING = 10;

/** The channel that a watched calendar should have. */
export interface WantedChannel extends Pick<Channel, "expiresAt" | "reader" | "setup"> {
  installation: string;
}

/**
 * Reserves the calendar's channels for one tick, if they are due. The claim is also the id of any new channel,
 * which goes into `retiring` now, so that it is on record before Google hears of it.
 */
export function channelsClaimed(
  calendar: Calendar,
  claim: string,
  wanted: WantedChannel | undefined,
  now: number,
): Calendar {
  const { channel, channelDueAt, retiring } = calendar;
  if (channelDueAt === undefined || channelDueAt > now) return calendar;
  const claimed = changed(calendar, { claim, channelDueAt: now + CLAIM_FOR });
  if (!calendar.watched || !wanted)
    return changed(claimed, { channel: undefined, retiring: channel ? [...retiring, channel] : retiring });
  // A fast clock may have put the renewal after the channel's end.
  const isFresh = channel && channel.renewAt > now && !isFuture(channel.openedAt, now);
  if (isFresh && isOwnChannel(wanted.installation, channel) && channel.setup === wanted.setup) return claimed;
  const opening: Retiring = { id: claim, reader: wanted.reader, expiresAt: wanted.expiresAt };
  return changed(claimed, { retiring: [...retiring, opening].slice(-MAX_RETIRING) });
}

/** If the tick has lost its claim meanwhile, the new channel is to be stopped. */
export function channelOpened(calendar: Calendar, channel: Channel): Calendar {
  if (calendar.channel?.id === channel.id) return calendar;
  const others = calendar.retiring.filter(({ id }) => id !== channel.id);
  if (calendar.claim !== channel.id)
    return makeDue(changed(calendar, { retiring: [...others, channel] }), channel.openedAt);
  // The same write makes the calendar due for a listing: no push told of changes before the channel opened.
  return changed(calendar, {
    channel,
    retiring: calendar.channel ? [...others, calendar.channel] : others,
    recheckAt: channel.openedAt,
  });
}

interface Outcome {
  claim: string;
  /** The ids of the old channels that can be forgotten. */
  done: string[];
  failure: { kind: string; message: string } | undefined;
}

export function channelsReleased(
  calendar: Calendar,
  { claim, done, failure }: Outcome,
  schedule: Schedule,
  now: number,
): Calendar {
  if (calendar.claim !== claim) return calendar;
  const { channel } = calendar;
  const channelTrouble = failure && worsen(calendar.channelTrouble, failure.message, now);
  const retryAt = (trouble: Trouble): number => {
    const at = failure?.kind === "no-push" ? now + schedule.recheck : nextRetry(trouble, schedule, now);
    // Retry no later than when the current channel expires, because polling must take over then.
    return channel && channel.expiresAt > now ? Math.min(at, channel.expiresAt) : at;
  };
  return changed(calendar, {
    claim: undefined,
    retiring: calendar.retiring.filter(({ id }) => !done.includes(id)),
    channelTrouble,
    channelDueAt: channelTrouble ? retryAt(channelTrouble) : channel?.renewAt,
  });
}

/** Has the next tick replace the channel, as Google may have stopped it without our knowledge. */
export function channelDistrusted(calendar: Calendar, now: number): Calendar {
  return calendar.channel ? makeDue(withRenewalBy(calendar, now), now) : calendar;
}

/** Has the next tick replace the channel that stayed silent. */
export function pushMissed(calendar: Calendar, now: number): Calendar {
  const { channelDueAt = now, claim } = calendar;
  return changed(withRenewalBy(calendar, now), {
    missedPushAt: now,
    // A tick that has claimed the channels keeps its claim, and sets the next time itself.
    channelDueAt: claim ? channelDueAt : Math.min(channelDueAt, now),
  });
}

export function pushArrived(calendar: Calendar): Calendar {
  return calendar.missedPushAt === undefined ? calendar : changed(calendar, { missedPushAt: undefined });
}

function withRenewalBy(calendar: Calendar, time: number): Calendar {
  const { channel } = calendar;
  return changed(calendar, { channel: channel && { ...channel, renewAt: Math.min(channel.renewAt, time) } });
}
