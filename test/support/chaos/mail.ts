import { narrows } from "#core/calendars/role";
import { isAtLeast } from "#core/policy/severity";
import { CFO } from "../factories.ts";
import { invariant } from "./applied.ts";
import { LEAVER, LEAVERS_CALENDAR } from "./company.ts";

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
  const isUntold = ({ calendarId, state }) => state === "skipped" && !company.calendars.includes(calendarId);
  invariant(
    "every mail has arrived",
    own.length,
    own.filter((alert) => !isSent(alert) && !isUntold(alert)),
  ).toEqual([]);

  const ownerOf = (id) => (id.endsWith(".google.com") ? CFO : id);
  const ownersOf = (id) => (id === LEAVERS_CALENDAR ? [LEAVER, CFO] : [ownerOf(id)]);
  const isRisk = ({ after, before, severity }) =>
    after && !narrows(before, after) && isAtLeast(severity, "high");
  const risky = versions.filter(
    ({ calendarId, changes }) => company.calendars.includes(calendarId) && changes.some(isRisk),
  );
  const untold = risky.flatMap(({ calendarId, version }) =>
    [DESK, ownerOf(calendarId)]
      .filter(
        (to) =>
          !own.some(
            (each) => each.calendarId === calendarId && each.version === version && each.recipient === to,
          ),
      )
      .map((to) => `${calendarId} ${version} ${to}`),
  );
  invariant("the team and the owner are mailed of each serious share", risky.length, untold).toEqual([]);
  const strays = post.mails.filter(
    ({ text, to }) =>
      to !== DESK && company.calendars.some((id) => ownerOf(id) !== to && text.includes(`calendar ${id}`)),
  );
  invariant(
    "an owner hears of their own calendars alone",
    post.mails.filter(({ to }) => to !== DESK).length,
    [
      strays,
      own.filter(
        ({ calendarId, recipient, toOwner }) =>
          toOwner && recipient && !ownersOf(calendarId).includes(recipient),
      ),
    ],
  ).toEqual([[], []]);
}
