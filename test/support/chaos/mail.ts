import { expect } from "vitest";
import { narrows } from "#core/calendars/rule";
import { isAtLeast } from "#core/policy/severity";
import { CFO } from "../factories.ts";

const DESK = "security@example.com";

/** Takes the place of the mail server. It defers one mail for each entry of `script`. */
export function postOffice() {
  const self = {
    script: [],
    mails: [],
    settings: { url: "smtp://mail.invalid", from: "aclwatch@example.com" },
    destination: { name: "mail", type: "email", to: [DESK, "owner"], minSeverity: "high" },
    mailer: async (_, mail) =>
      self.script.shift() ? { error: "451 Try later" } : void self.mails.push(mail),
  };
  return self;
}

export function checkMail({ company, post }, log, versions) {
  const own = log.filter(({ destination }) => destination === "mail");
  const isSent = ({ foldedInto, id, recipient, state }) =>
    state === "delivered" &&
    post.mails.some((mail) => mail.id === (foldedInto?.id ?? id) && mail.to === recipient);
  expect(
    own.filter((alert) => !isSent(alert)),
    "every mail has arrived",
  ).toEqual([]);

  const ownerOf = (id) => (id.endsWith(".google.com") ? CFO : id);
  const isRisk = ({ after, before, severity }) =>
    after && !narrows(before, after) && isAtLeast(severity, "high");
  const untold = versions
    .filter(({ calendarId, changes }) => company.calendars.includes(calendarId) && changes.some(isRisk))
    .flatMap(({ calendarId, version }) =>
      [DESK, ownerOf(calendarId)]
        .filter(
          (to) =>
            !own.some(
              (each) => each.calendarId === calendarId && each.version === version && each.recipient === to,
            ),
        )
        .map((to) => `${calendarId} ${version} ${to}`),
    );
  expect(untold, "the team and the owner are mailed of each serious share").toEqual([]);
  const strays = post.mails.filter(
    ({ text, to }) =>
      to !== DESK && company.calendars.some((id) => ownerOf(id) !== to && text.includes(`calendar ${id}`)),
  );
  expect(
    [
      strays,
      own.filter(({ calendarId, recipient, toOwner }) => toOwner && ownerOf(calendarId) !== recipient),
    ],
    "an owner hears of their own calendars alone",
  ).toEqual([[], []]);
}
