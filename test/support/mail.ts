import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";
import { onTestFinished } from "vitest";
import { selfSigned } from "./certificate.ts";

export const [DESK, FROM, PASSWORD] = ["security@example.com", "aclwatch@example.com", "p@ss/w+rd"];
export const IDENTITY = selfSigned(["mail.example"]);

/**
 * A real SMTP server, which wants STARTTLS and a password. `refuse(stage, address)` may return a reply such as
 * "550 No such user". `tried` has every mail whose text arrived, and `mails` those that were accepted.
 */
export async function mailServer(options = {}) {
  const self = { mails: [], tried: [], logins: [], refuse: () => undefined };
  const errorOf = (reply) =>
    reply && Object.assign(new Error(reply.slice(4)), { responseCode: parseInt(reply, 10) });
  const server = new SMTPServer({
    ...IDENTITY,
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth({ password, username }, _, done) {
      self.logins.push(username);
      done(errorOf(password !== PASSWORD && `535 The password ${password} is wrong`), { user: username });
    },
    onRcptTo: ({ address }, _, done) => done(errorOf(self.refuse("recipient", address))),
    async onData(stream, { clientHostname, envelope, hostNameAppearsAs = clientHostname, secure }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      const mail = {
        ...(await PostalMime.parse(await buffer(stream))),
        recipients,
        secure,
        greeting: hostNameAppearsAs,
      };
      const error = errorOf(self.refuse("data", recipients[0]));
      self.tried.push(mail);
      if (!error) self.mails.push(mail);
      done(error);
    },
    ...options,
  }).on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
  const { port } = server.server.address();
  const url = `smtp${options.secure ? "s" : ""}://me@example.com:${PASSWORD}@127.0.0.1:${port}`;
  return Object.assign(self, {
    settings: { url, from: FROM },
    to: (address) => self.mails.filter(({ recipients }) => recipients.includes(address)),
  });
}
