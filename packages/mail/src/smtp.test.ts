import dns from "node:dns";
import tls from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { DESK, IDENTITY, mailServer, PASSWORD } from "#test/mail";
import { freePort } from "#test/ports";
import { sendMail, tryMailServer } from "./smtp.ts";

const MAIL = { to: DESK, subject: "S", text: "T", html: "<p>T</p>", id: "msg_1", thread: undefined };
const send = (settings, time = 30_000) => sendMail(settings, MAIL, AbortSignal.timeout(time));

/** The same server under a name that is not loopback's. */
function remote({ settings }, name = "mail.example") {
  const lookup = vi
    .spyOn(dns, "lookup")
    .mockImplementation((_, { all }, done) =>
      all ? done(null, [{ address: "127.0.0.1", family: 4 }]) : done(null, "127.0.0.1", 4),
    );
  onTestFinished(() => lookup.mockRestore());
  return { ...settings, url: settings.url.replace("127.0.0.1", name) };
}

function trust() {
  const before = tls.getCACertificates();
  tls.setDefaultCACertificates([IDENTITY.cert]);
  onTestFinished(() => tls.setDefaultCACertificates(before));
}

test.each([false, true])(
  "mail needs a certificate that is trusted and has the server's name (smtps: %s)",
  async (secure) => {
    const server = await mailServer({ secure });
    expect((await send(remote(server))).error).toMatch(/self-signed/);
    trust();
    expect((await send(remote(server, "other.example"))).error).toMatch(/altnames/);
    expect(server.logins).toEqual([]);
    expect(await send(remote(server))).toBeUndefined();
    expect(server.mails).toMatchObject([{ secure: true, recipients: [DESK], greeting: "example.com" }]);
  },
);

test("a server without TLS gets neither password nor mail, unless it is on loopback", async () => {
  const server = await mailServer({ disabledCommands: ["STARTTLS"], allowInsecureAuth: true });
  expect([(await send(remote(server))).error, server.logins]).toEqual([
    expect.stringContaining("No TLS"),
    [],
  ]);
  expect([await send(server.settings), server.mails.length]).toEqual([undefined, 1]);
});

test("a refused password fails with the server's words, which do not repeat it", async () => {
  const { settings } = await mailServer();
  const wrong = { ...settings, url: settings.url.replace(PASSWORD, "hunter%402") };
  for (const rejection of [await send(wrong), await tryMailServer(wrong, AbortSignal.timeout(30_000))])
    expect(rejection).toMatchObject({
      error: "The mail server said: 535 The password … is wrong",
      isFinal: true,
    });
});

test("a server that is away or silent is tried again", async () => {
  const away = { url: `smtp://127.0.0.1:${await freePort()}`, from: DESK };
  expect(await send(away)).toEqual({ error: "No connection to the mail server (ECONNREFUSED)" });
  for (const hang of ["onConnect", "onData"])
    expect(await send((await mailServer({ [hang]() {} })).settings, 1500)).toEqual({
      error: "The mail server did not answer in time",
    });
});
