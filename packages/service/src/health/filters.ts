import * as z from "zod";
import { fingerprint } from "#core/digest";
import { matchingNothing } from "../directory/places.ts";
import { resumable } from "../job.ts";
import { isOnboarding } from "../unknowns/discovery.ts";
import { endProblem, noteProblem } from "../unknowns/problems.ts";

/** A calendar's record never goes, so filters that have all matched need no second look. */
const cursor = z.object({ filters: z.string(), allMatch: z.boolean() });

/** Notes the entries of destinations' `calendars` that match no calendar. Their alerts would never be sent. */
export const watchFilters = resumable<z.infer<typeof cursor>>({
  name: "filters",
  cursor,
  async due(deps, saved) {
    const filters = fingerprint(deps.config.alerts.map(({ calendars }) => calendars));
    const isChecked = saved?.filters === filters && saved.allMatch;
    return isChecked || (await isOnboarding(deps)) ? undefined : { filters, allMatch: false };
  },
  async step(deps, { filters }) {
    const mistakes: string[] = [];
    for (const { calendars, name } of deps.config.alerts) {
      // A group is followed only while a rule names it, so its absence proves nothing.
      const patterns = calendars.filter((pattern) => pattern !== "*" && !pattern.startsWith("group:"));
      for (const pattern of await matchingNothing(deps, patterns))
        mistakes.push(`The destination ${name} asks for ${pattern}, which matches no watched calendar.`);
    }
    const error = mistakes.join(" ");
    await (error
      ? noteProblem(deps, "filters", { error, refusal: "unmatched" })
      : endProblem(deps, "filters"));
    return { filters, allMatch: !error };
  },
  goesOn: () => false,
});
