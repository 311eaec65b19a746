import type { Command } from "commander";
import type { AlertView } from "#api/contract/replies/alerts";
import type { SelftestView } from "#api/contract/replies/health";
import type { Hop } from "#core/selftest/selftest";
import { printable } from "#core/text";
import { SECOND } from "#core/time";
import { Client, RefusedError } from "../../client/client.ts";
import { CALENDAR_HELP, optionalCalendarId } from "../../input/calendars.ts";
import { note, paint, say } from "../../output/terminal.ts";
import { awaitAttempts } from "../alerts.ts";

const OUTCOME_STYLES = { ok: "green", skipped: "yellow", failed: "red" } as const;

/** One stage of the selftest. The server tests the hops up to the worker, and this command adds the alerts. */
type AnyHop = Omit<Hop, "name"> & { name: Hop["name"] | "alert" };

export function selftestCommand(program: Command): void {
  program
    .command("selftest")
    .description("prove the way from Google to the alerts, without changing anything")
    .argument("[id]", `${CALENDAR_HELP} (default: one that works)`)
    .action(async (calendar: string | undefined) => {
      const id = await optionalCalendarId(calendar, "read");
      const client = new Client();
      const hops = await tryGoogle(client, id);
      if (!hops.some(hasFailed)) hops.push(...print(await tryAlerts(client)));
      const failure = hops.find(hasFailed);
      note(failure ? `The selftest failed at the hop "${failure.name}".` : "The selftest passed.");
      if (failure) process.exitCode = 1;
    });
}

function hasFailed({ outcome }: AnyHop): boolean {
  return outcome === "failed";
}

async function tryGoogle(client: Client, id: string | undefined): Promise<AnyHop[]> {
  const started = await client.write("POST /v1/selftests", {}, { calendarId: id });
  const isFinished = ({ finished }: SelftestView): boolean => finished;
  const follow = (patience: number): Promise<SelftestView> =>
    client.poll("GET /v1/selftests/{id}", { id: started.id }, isFinished, patience);
  if (!isFinished(await follow(3 * SECOND)))
    note("Waiting for the schedule's next tick, and then for Google's push…");
  // No time limit is needed here, because the server gives up on a selftest that takes too long.
  return print((await follow(Number.POSITIVE_INFINITY)).hops);
}

async function tryAlerts(client: Client): Promise<AnyHop[]> {
  try {
    const { items } = await client.write("POST /v1/alerts/test", {}, {});
    return (await awaitAttempts(client, items)).map(hopOfAlert);
  } catch (error) {
    if (!(error instanceof RefusedError && error.status === 404)) throw error;
    const detail = `${error.message} Add one under \`alerts\`, or nobody hears of a change.`;
    return [{ name: "alert", outcome: "failed", milliseconds: null, detail }];
  }
}

function hopOfAlert({ createdAt, destination, lastAttemptAt, lastError, state }: AlertView): AnyHop {
  if (state === "delivered") {
    const milliseconds = Date.parse(lastAttemptAt ?? createdAt) - Date.parse(createdAt);
    return { name: "alert", outcome: "ok", milliseconds, detail: `${destination} accepted a test alert.` };
  }
  const why = lastError
    ? `${lastError}. Check its address and secret in the config.`
    : "It was not tried in time. Read the log of `notify`, and `aclwatch alerts --state pending`.";
  return { name: "alert", outcome: "failed", milliseconds: null, detail: `${destination}: ${why}` };
}

function print(hops: AnyHop[]): AnyHop[] {
  for (const { name, outcome, milliseconds, detail } of hops) {
    const time = milliseconds === null ? "" : `${milliseconds.toLocaleString("en-US")} ms`;
    say(
      `${paint(OUTCOME_STYLES[outcome], outcome.padEnd(7))} ${name.padEnd(8)} ${time.padStart(9)}  ${printable(detail)}`,
    );
  }
  return hops;
}
