import type { IncomingMessage } from "node:http";
import { Webhook } from "standardwebhooks";
import type { Topics } from "#aws/topics";
import type { Rejection } from "#core/alerts/attempts";
import type { Message } from "#core/alerts/compose-message";
import type { Destination } from "#core/alerts/destination";
import type { AlertEvent } from "#core/alerts/event";
import { chatBody } from "#core/alerts/formats/google-chat";
import type { Mail } from "#core/alerts/formats/mail";
import { slackBody } from "#core/alerts/formats/slack";
import { snsTextOf } from "#core/alerts/formats/sns";
import { teamsBody } from "#core/alerts/formats/teams";
import type { MailSettings } from "#core/alerts/mail-settings";
import { rejectionIn } from "#core/alerts/replies";
import type { Clock } from "#core/clock";
import { codeOf } from "#core/errors";
import { proxyProblem } from "#core/proxy";
import { parseRetryAfter, SECOND } from "#core/time";
import { request } from "#http/request";
import type { Mailer } from "#mail/smtp";

const TIMEOUT = 10 * SECOND;
const MAX_REPLY = 16 * 1024;
const BODIES = { slack: slackBody, chat: chatBody, teams: teamsBody };

export interface Sender {
  topics: Topics;
  mail: MailSettings | undefined;
  mailer: Mailer;
  /** The dashboard's address, for the link in each message. */
  baseUrl: string | undefined;
}

/** One alert, or several that people get as one message. */
export interface Parcel {
  /** The first alert's id and event. Only a lone alert is sent to a webhook or to SNS. */
  id: string;
  event: AlertEvent;
  late: boolean;
  message: Message;
  /** For `email`. */
  mail?: Mail;
}

export async function send(
  sender: Sender & Clock,
  destination: Destination,
  parcel: Parcel,
): Promise<Rejection | undefined> {
  const signal = sender.timeout(TIMEOUT);
  try {
    return await transmit(sender, destination, parcel, signal);
  } catch (error) {
    if (signal.aborted) return { error: `No answer in ${TIMEOUT / SECOND} s` };
    if (error instanceof Error && "$fault" in error) return { error: `SNS refused it (${error.name})` };
    return {
      error: proxyProblem(error, process.env) ?? `No connection (${codeOf(error) ?? (error as Error).name})`,
    };
  }
}

async function transmit(
  { mail: settings, mailer, topics }: Sender,
  destination: Destination,
  { id, event, late, mail, message }: Parcel,
  signal: AbortSignal,
): Promise<Rejection | undefined> {
  const payload = {
    ...event,
    data: { ...event.data, summary: message.headline, url: message.link, late: late || undefined },
  };
  switch (destination.type) {
    case "webhook": {
      const body = JSON.stringify(payload);
      return post(destination, body, signal, {
        ...destination.headers,
        ...signatureHeaders(destination.secret, id, body),
      });
    }
    case "sns": {
      await topics.publish(
        destination.topicArn,
        { ...snsTextOf(message), json: JSON.stringify({ id, ...payload }) },
        signal,
      );
      return undefined;
    }
    case "email":
      return settings && mail ? mailer(settings, mail, signal) : { error: "The config has no mail server" };
    default:
      return post(destination, JSON.stringify(BODIES[destination.type](message)), signal);
  }
}

function signatureHeaders(secret: string, id: string, body: string): Record<string, string> {
  // The receiver checks the timestamp against its own clock, so it is the time of this attempt, not the event.
  const sentAt = new Date();
  return {
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(sentAt.getTime() / SECOND)),
    "webhook-signature": new Webhook(secret).sign(id, sentAt, body),
  };
}

async function post(
  destination: Extract<Destination, { url: string }>,
  body: string,
  signal: AbortSignal,
  extra = {},
): Promise<Rejection | undefined> {
  const { type, url } = destination;
  const headers = {
    accept: "*/*",
    "accept-encoding": "identity",
    "content-type": "application/json",
    "user-agent": "aclwatch",
    ...extra,
  };
  const reply = await request(new URL(url), { method: "POST", headers, body, signal });
  const status = reply.statusCode ?? 0;
  // For a webhook the status alone decides.
  if (type === "webhook" && status >= 200 && status < 300) return void reply.resume();
  const rejection = rejectionIn(destination, status, await startOf(reply, status < 300));
  return rejection && { ...rejection, retryAfter: parseRetryAfter(reply.headers["retry-after"], Date.now()) };
}

/** A reply may break off. Only a 2xx without any text then leaves it open whether the message has arrived. */
async function startOf(reply: IncomingMessage, needsText: boolean): Promise<string> {
  let text = "";
  try {
    for await (const chunk of reply.setEncoding("utf8")) {
      text += chunk;
      if (text.length > MAX_REPLY) break;
    }
  } catch (error) {
    if (needsText && !text) throw error;
    // The last word may be the start of a secret, which would not be recognised.
    return text.replace(/\S+$/, "");
  }
  return text;
}
