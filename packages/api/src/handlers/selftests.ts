import { findSelftest, startSelftest } from "#service/health/selftest";
import { selftestView } from "../contract/replies/health.ts";
import type { selftestRoutes } from "../contract/selftests.ts";
import type { Handlers } from "../http/handler.ts";

export const selftestHandlers: Handlers<typeof selftestRoutes> = {
  async startSelftest({ body: { calendarId }, deps, record }) {
    const calendars = calendarId ? [calendarId] : [];
    const selftest = await record({ calendars }, () => startSelftest(deps, calendarId));
    return selftestView.parse({ ...selftest, finished: false });
  },

  getSelftest: async ({ deps, params }) => selftestView.parse(await findSelftest(deps, params.id)),
};
