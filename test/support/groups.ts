import { HOUR, MINUTE } from "#core/time";
import { CEO, CFO } from "./factories.ts";
import { startRig } from "./rig.ts";

export const [STAFF, TEMPS] = ["staff@example.com", "temps@example.com"];
export const EVE = "eve@outside.test";
export const JOIN = { [`user:${EVE}`]: "MEMBER" };
/** The findings that follow when Eve joins temps. */
export const EXPOSED = [`${CEO} group:${STAFF} external-write`, `${CFO} group:${STAFF} external-details`];

/** A rig that lists its groups hourly, once it has read them. By default temps is in staff, which reaches two calendars. */
export async function startWithGroups({ config, engine, prepare = nestedCompany } = {}) {
  const rig = await startRig({
    config: { calendars: [CEO, CFO], people: { every: "1h" }, ...config },
    engine,
    prepare,
  });
  const pass = async (...waits) => {
    for (const wait of waits) {
      rig.advance(wait);
      await rig.tick();
    }
  };
  // Each tick finds one more level of nesting.
  await pass(MINUTE, MINUTE, MINUTE);
  return Object.assign(rig, {
    summaries: await rig.takeSummaries(),
    pass,
    /** Changes a group at Google, and lets its next listing come. */
    async setMembers(...change) {
      rig.google.workspace.setMembers(...change);
      await pass(HOUR);
    },
    told: () => rig.siem.events().map(({ type, data }) => `${type} ${data.severity}`),
    findings: async () =>
      (await rig.api.list("/v1/findings")).map(
        ({ calendarId, ruleId, policy }) => `${calendarId} ${ruleId} ${policy}`,
      ),
  });
}

export function nestedCompany({ workspace }) {
  workspace.setMembers(STAFF, { [`user:${CFO}`]: "OWNER", [`group:${TEMPS}`]: "MEMBER" });
  workspace.setMembers(TEMPS, { "user:tom@example.com": "MEMBER" });
  workspace.calendars.get(CEO).rules.set(`group:${STAFF}`, "writer");
  workspace.calendars.get(CFO).rules.set(`group:${STAFF}`, "reader");
}

export const withEve = (google) => [nestedCompany(google), google.workspace.setMembers(TEMPS, JOIN)];
