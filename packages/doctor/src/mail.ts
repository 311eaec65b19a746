import { type MailSettings, serverAt } from "#core/alerts/mail-settings";
import { SECOND } from "#core/time";
import { tryMailServer } from "#mail/smtp";
import type { Check } from "./check.ts";

export async function checkMail(mail: MailSettings): Promise<Check> {
  const { auth, hostname, port } = serverAt(mail.url);
  const subject = `mail through ${hostname}:${port}`;
  const rejection = await tryMailServer(mail, AbortSignal.timeout(10 * SECOND));
  if (rejection)
    return {
      outcome: "failed",
      subject,
      detail: `${rejection.error}\nCheck mail.url. Port 587 takes smtp://, and 465 smtps://.`,
    };
  const detail = `The server answers${auth ? ", and has not refused the password" : ""}. Whether it takes mail from ${mail.from} shows in \`aclwatch alerts test\`.`;
  return { outcome: "ok", subject, detail };
}
