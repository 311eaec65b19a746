import { randomUUID } from "node:crypto";
import type { Calendar } from "#core/calendars/record";
import {
  channelOpened,
  channelsClaimed,
  channelsReleased,
  type WantedChannel,
} from "#core/calendars/transitions/channels";
import { type Channel, channelId, isOwnChannel, type Retiring } from "#core/channels/channel";
import { signToken } from "#core/channels/token";
import { readerOf } from "#core/config/config";
import { fingerprint } from "#core/digest";
import { messageOf } from "#core/errors";
import { renewalTime } from "#core/schedule/rechecks";
import type { JobFor } from "#core/sync/job";
import { asFailure, GoogleError } from "#google/errors";
import type { GoogleDependencies, TickDependencies } from "../dependencies.ts";
import { callerFor } from "../directory/readers.ts";

interface Tended {
  calendar: Calendar;
  failure?: GoogleError | undefined;
}

/** Opens, renews and stops channels, so that a watched calendar has exactly one live channel and others none. */
export async function tendChannels(deps: TickDependencies, known: Calendar): Promise<Tended> {
  const claim = channelId(deps.installation, randomUUID());
  const claimed = await deps.store.calendars.update(known, (current) =>
    channelsClaimed(current, claim, wantedChannel(deps, current), deps.now()),
  );
  if (claimed.claim !== claim) return { calendar: claimed };

  const opening = claimed.retiring.find(({ id }) => id === claim);
  const opened: Tended = opening ? await openChannel(deps, claimed, opening) : { calendar: claimed };
  if (opened.calendar.claim !== claim) return opened;

  const { done, failure: stopFailure } = await stopRetiring(deps, opened.calendar);
  const failure = opened.failure ?? stopFailure;
  const calendar = await deps.store.calendars.update(opened.calendar, (current) =>
    channelsReleased(current, { claim, done, failure }, deps.config.schedule, deps.now()),
  );
  return { calendar, failure };
}

function wantedChannel(
  { config, installation, now, webhook }: TickDependencies,
  calendar: Calendar,
): WantedChannel | undefined {
  const reader = readerOf(calendar, config);
  const expiresAt = now() + config.schedule.channelTtl;
  return webhook && { installation, reader, setup: fingerprint(webhook, reader), expiresAt };
}

async function openChannel(deps: TickDependencies, claimed: Calendar, opening: Retiring): Promise<Tended> {
  const { config, google, store, webhook } = deps;
  if (!webhook) return { calendar: claimed };
  const { id, reader } = opening;
  const token = signToken(webhook.secret, claimed.id, id);
  const request = { id, token, address: webhook.address, ttl: config.schedule.channelTtl };
  const granted = await google
    .watch(claimed.id, request, { ...callerFor(deps, claimed), reader })
    .catch(asFailure);
  if (granted instanceof GoogleError) return { calendar: claimed, failure: granted };

  const now = deps.now();
  const expiresAt = granted.expiresAt ?? opening.expiresAt;
  const renewAt = renewalTime(claimed.id, now, expiresAt, config.schedule);
  const channel: Channel = {
    id,
    reader,
    resourceId: granted.resourceId,
    setup: fingerprint(webhook, reader),
    openedAt: now,
    renewAt,
    expiresAt,
  };
  const calendar = await store.calendars.update(claimed, (current) => channelOpened(current, channel));
  deps.log.info("Opened a channel");
  return { calendar };
}

/**
 * Stops the calendar's old channels. `done` holds the ids that can be forgotten: channels that were stopped,
 * have expired, or cannot be stopped and are left to expire. So are those of another installation, which may
 * still depend on them.
 */
async function stopRetiring(
  deps: TickDependencies,
  calendar: Calendar,
): Promise<{ done: string[]; failure?: GoogleError }> {
  const done: string[] = [];
  const live = calendar.retiring.filter(
    (channel) => channel.expiresAt > deps.now() && isOwnChannel(deps.installation, channel),
  );
  done.push(...calendar.retiring.filter((channel) => !live.includes(channel)).map(({ id }) => id));
  // Stopping a channel takes its resource id, which we lack if Google's answer to `acl.watch` was lost. All
  // channels of one calendar have the same resource id, so borrow another's.
  const shared = [calendar.channel, ...calendar.retiring].find((channel) => channel?.resourceId)?.resourceId;
  for (const { id, reader, resourceId = shared } of live) {
    if (!resourceId) continue;
    try {
      await deps.google.stop({ id, resourceId }, { reader, signal: deps.signal });
    } catch (failure) {
      if (failure instanceof GoogleError && failure.kind === "transient") return { done, failure };
      deps.log.warn("An old channel cannot be stopped, and is left to expire", { error: messageOf(failure) });
    }
    done.push(id);
  }
  return { done };
}

/**
 * Stops the channel that sent a push, if it is ours and we have lost track of it. Google has no call that returns our
 * channels, so a push is the only sign of such a one.
 */
export async function stopStrayChannel(
  deps: GoogleDependencies,
  calendar: Calendar,
  pushed: NonNullable<JobFor<"push">["channel"]>,
): Promise<void> {
  const stoppable = calendar.retiring.filter(({ resourceId }) => resourceId).map(({ id }) => id);
  if (!pushed.resourceId || !isOwnChannel(deps.installation, pushed)) return;
  if ([calendar.channel?.id, calendar.claim, ...stoppable].includes(pushed.id)) return;
  await deps.google
    .stop(pushed, { reader: readerOf(calendar, deps.config), signal: deps.signal })
    .catch((error) => deps.log.warn("A stray channel cannot be stopped", { error: messageOf(error) }));
}
