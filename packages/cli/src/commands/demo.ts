import { once as nextEvent } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { describeJoin } from "#core/alerts/describe-members";
import type { AlertEvent } from "#core/alerts/event";
import type { Mail } from "#core/alerts/formats/mail";
import { printable } from "#core/text";
import type { Demo } from "#local/demo/demo";
import { DEFAULT_PORT } from "../client/client.ts";
import { wholeNumber } from "../input/arguments.ts";
import { KIND_STYLES } from "../output/columns.ts";
import { connectLines } from "../output/shells.ts";
import { interrupted, paint, SEVERITY_STYLES, say, terminalLog } from "../output/terminal.ts";

const SIGNS = { granted: "+", changed: "~", revoked: "-" };
const SUGGESTIONS = [
  "status",
  "selftest",
  "history ceo@example.com",
  "show ceo@example.com --at 7d",
  "access analyst@rival.example",
  "show cfo@example.com --people",
  "findings",
  "findings --at 7d",
  "findings --by domain",
  "policy plan",
  "undo --actor assistant@example.com --since 7d",
  "offboard assistant@example.com --transfer-to ceo@example.com",
  "timeline --since 7d",
  "changes --follow",
  "verify",
];

export function demoCommand(program: Command): void {
  program
    .command("demo")
    .description("run the whole service on a simulated Workspace")
    .option(
      "--port <port>",
      `on 127.0.0.1 (default: ${DEFAULT_PORT}, or any free one with --once)`,
      wholeNumber(0, 65535),
    )
    .option("--once", "play the story and exit")
    .action(async ({ once, port = once ? 0 : DEFAULT_PORT }: { once?: boolean; port?: number }) => {
      say(paint("bold", "aclwatch demo: Google is simulated, and the company is invented."));
      say("The rest is the real pipeline: its Lambda handlers, on a database in memory.\n");
      const { startDemo } = await import("#local/demo/demo");
      const demo = await startDemo(port, terminalLog(true));
      try {
        await playStory(demo, once ? 0 : 1000);
        if (once) return;
        const ended = interrupted();
        suggest(demo);
        await ended;
      } finally {
        await demo.close();
      }
    });
}

async function playStory(demo: Demo, pause: number): Promise<void> {
  say(
    `Found ${demo.google.workspace.calendars.size} calendars, and played ${demo.daysOfPast} days of their history on a simulated clock. And now:`,
  );
  demo.alerts.on("alert", printAlert);
  for (const scene of demo.story) {
    say(`\n${paint("bold", scene.caption)}`);
    const mailed = scene.isMailed && nextEvent(demo.mails, "mail", { signal: AbortSignal.timeout(30_000) });
    const [, [mail] = []] = await Promise.all([demo.play(scene), mailed || undefined]);
    if (mail) printMail(mail);
    await sleep(pause);
  }
}

function printMail({ subject, text, to }: Mail): void {
  say(`  The owner, ${to}, gets this mail (the demo sends none):\n    ${paint("bold", subject)}`);
  for (const line of text.split("\n").filter(Boolean).slice(1)) say(`    | ${line}`);
}

function printAlert({ type, data }: AlertEvent): void {
  if (type === "group.members.changed") {
    say(
      `  Alert ${paint(SEVERITY_STYLES[data.severity], `[${data.severity}]`)} ${type}: ${printable(data.group)}, version ${data.version} (signature verified)`,
    );
    for (const change of data.changes) say(`    ${printable(describeJoin(data, change))}`);
    return;
  }
  if (!("changes" in data)) return;
  if (data.test) {
    say("  A test alert has arrived (signature verified)");
    return;
  }
  if (type === "calendar.acl.attributed") {
    say(`  Follow-up, from Google's audit log: done by ${printable(data.changes[0]?.actor?.email ?? "")}`);
    return;
  }
  const severity = paint(SEVERITY_STYLES[data.severity], `[${data.severity}]`);
  say(
    `  Alert ${severity} ${type}: ${printable(data.calendarId)}, version ${data.version} (signature verified)`,
  );
  for (const { kind, ruleId, before, after, policy } of data.changes) {
    const text = `${SIGNS[kind]} ${kind} ${ruleId}: ${before ?? "no access"} -> ${after ?? "no access"}`;
    say(`    ${paint(KIND_STYLES[kind], printable(text))}${policy ? `  (${policy})` : ""}`);
  }
}

function suggest({ url, token }: Demo): void {
  const command = import.meta.dirname.includes("node_modules") ? "npx aclwatch" : "node aclwatch";
  say(`\nStill running; Ctrl-C ends it. The dashboard, signed in:\n\n  ${url}/#token=${token}`);
  say("\nOr try this in another terminal:\n");
  say(`${connectLines(url, token)}\n`);
  for (const suggestion of SUGGESTIONS) say(`  ${command} ${suggestion}`);
}
