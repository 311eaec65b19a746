import { test } from "vitest";
import { DAY, MINUTE } from "#core/time";
import { DAYS, STEP, startCompany, USERS } from "#test/bench/company";
import { report } from "#test/bench/report";
import { configOfInit } from "#test/ways-in";

async function callsPerDay(config) {
  const rig = await startCompany(config, "sqlite");
  await rig.live();
  const count = (method) => rig.google.calls(method).length / DAYS;
  const scaled = (calls) => calls * (10_000 / USERS.length);
  // These cost the same for any number of users, and the audit log is really read every minute.
  const audits = count("reports.activities");
  const rooms = count("directory.resources");
  // Twenty groups take one page of the directory, and a thousand take five.
  const groupPages = count("directory.groups");
  const all = rig.google.faults.calls.length / DAYS;
  const unscaled = audits * (STEP / MINUTE) + rooms + 5 * groupPages;
  const api = scaled(all - audits - rooms - groupPages - count("token")) + unscaled;
  const polling = (("people" in config ? 11_000 : 10_000) * DAY) / (5 * MINUTE);
  const listings = ["acl.list", "directory.members"].map((method) => scaled(count(method)));
  return [api, ...listings, scaled(count("token")), polling, polling / api];
}

test("Google calls a day", async () => {
  const init = await configOfInit();
  report(
    "Google calls",
    [
      "Set-up",
      "API calls a day",
      "Calendars' listings",
      "Groups' listings",
      "Tokens",
      "Polling",
      "Times fewer",
    ],
    [
      ["As `init` writes it", ...(await callsPerDay(init))],
      ["With `people.every` at `1h`", ...(await callsPerDay({ ...init, people: { every: "1h" } }))],
      ["Calendars from the config, and nothing else", ...(await callsPerDay({ calendars: USERS }))],
    ],
  );
});
