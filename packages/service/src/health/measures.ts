import { STATES } from "#core/calendars/calendar";
import type { Measure } from "#core/health/measure";
import { SEVERITIES } from "#core/policy/severity";
import { countIn } from "#core/queries/tally";
import type { Dependencies } from "../dependencies.ts";
import { allProblems } from "./report.ts";

/** The figures that the store holds, and the machine's. It takes the same few reads for any number of calendars. */
export async function measure(deps: Dependencies): Promise<Measure[]> {
  const [problems, tally] = await Promise.all([allProblems(deps), deps.store.tallies.total()]);
  const by = <Key extends string>(label: string, keys: readonly Key[], count: (key: Key) => number) => ({
    label,
    values: Object.fromEntries(keys.map((key) => [key, count(key)])),
  });
  const parts = problems.map(({ part }) => part);
  return [
    {
      name: "healthy",
      help: "1 if aclwatch knows of no problem of its own.",
      value: Number(parts.length === 0),
    },
    { name: "problem", help: "1 for each part that does not work.", value: by("part", parts, () => 1) },
    {
      name: "calendars",
      help: "Calendars, by state.",
      value: by("state", STATES, (state) => countIn(tally, state)),
    },
    {
      name: "open_findings",
      help: "Open findings, by severity.",
      value: by("severity", SEVERITIES, (severity) => tally.findings[severity] ?? 0),
    },
    ...(deps.machine?.measures() ?? []),
  ];
}
