import { once } from "node:events";
import { connect } from "node:net";
import type { Transporter } from "nodemailer";
import type { Rejection } from "#core/alerts/attempts";
import { isLoopback } from "#core/alerts/destination";
import type { Mail } from "#core/alerts/formats/mail";
import { type MailSettings, serverAt } from "#core/alerts/mail-settings";
import { withoutSecrets } from "#core/alerts/replies";
import { codeOf, messageOf } from "#core/errors";
import { domainOf } from "#core/identity/domain";

export type Mailer = (
  settings: MailSettings,
  mail: Mail,
  signal: AbortSignal,
) => Promise<Rejection | undefined>;

export const sendMail: Mailer = (settings, { id, thread, to, ...content }, signal) => {
  const { from, replyTo } = settings;
  const messageId = (local: string): string => `<${local}@${domainOf(from)}>`;
  return talk(settings, signal, (transport) =>
    transport.sendMail({
      ...content,
      from: { name: "aclwatch", address: from },
      to: { name: "", address: to },
      ...(replyTo && { replyTo: { name: "", address: replyTo } }),
      messageId: messageId(id),
      ...(thread && { inReplyTo: messageId(thread), references: messageId(thread) }),
      // The second is what Exchange heeds.
      headers: { "Auto-Submitted": "auto-generated", "X-Auto-Response-Suppress": "All" },
    }),
  );
};

/** Connects and signs in, and sends nothing. */
export function tryMailServer(settings: MailSettings, signal: AbortSignal): Promise<Rejection | undefined> {
  return talk(settings, signal, (transport) => transport.verify());
}

async function talk(
  { from, url }: MailSettings,
  signal: AbortSignal,
  work: (transport: Transporter) => Promise<unknown>,
): Promise<Rejection | undefined> {
  const { createTransport } = await import("nodemailer");
  const { auth, port, secure, ...server } = serverAt(url);
  const [host, isRemote] = [server.hostname.replace(/^\[|\]$/g, ""), !isLoopback(server)];
  // The socket is our own, so that the signal can end the whole exchange.
  const connection = connect({ host, port, signal, noDelay: true }).on("error", () => {});
  try {
    await once(connection, "connect");
    const tls = { rejectUnauthorized: isRemote };
    // Google's relay refuses a greeting that names no domain, as this machine's name may not.
    await work(
      createTransport({
        connection,
        host,
        port,
        secure,
        requireTLS: isRemote,
        tls,
        name: domainOf(from),
        ...(auth && { auth }),
      }),
    );
    return undefined;
  } catch (error) {
    if (signal.aborted) return { error: "The mail server did not answer in time" };
    return rejectionOf(error, auth ? [auth.pass, `\0${auth.user}\0${auth.pass}`] : []);
  } finally {
    connection.destroySoon();
  }
}

function rejectionOf(error: unknown, secrets: string[]): Rejection {
  const {
    command,
    response,
    responseCode = 0,
  } = error as { command?: string; response?: string; responseCode?: number };
  if (!command)
    return { error: `No connection to the mail server (${codeOf(error) ?? (error as Error).name})` };
  const words = withoutSecrets(response || messageOf(error), secrets);
  const lead =
    command === "STARTTLS" || codeOf(error) === "ETLS"
      ? "No TLS with the mail server, so nothing was sent"
      : response
        ? "The mail server said"
        : "The connection to the mail server failed";
  // Some servers say only after the text that a mailbox is full or unknown.
  const ofRecipient = command === "RCPT TO" || /^(552|\d{3}[ -]\d\.(1\.1|2\.\d))\b/.test(words);
  return { error: `${lead}: ${words}`, isFinal: responseCode >= 500, ofRecipient };
}
