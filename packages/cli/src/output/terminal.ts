import { once } from "node:events";
import { createInterface } from "node:readline/promises";
import { styleText } from "node:util";
import type { Fields, Log } from "#core/log";
import type { Severity } from "#core/policy/severity";
import { foldWarnings } from "#core/queries/fold-warnings";
import { printable } from "#core/text";

export type Style = Parameters<typeof styleText>[0];

export const SEVERITY_STYLES: Record<Severity, Style> = {
  critical: ["bold", "red"],
  high: "red",
  medium: "yellow",
  low: "cyan",
  info: "dim",
};

/** Colours only on a terminal, and never under NO_COLOR. */
export function paint(
  style: Style | undefined,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  return style && !process.env.NO_COLOR ? styleText(style, text, { stream }) : text;
}

/** Writes results to stdout, and waits if the pipe is full, so that an export never piles up in memory. */
export async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export function say(line = ""): void {
  process.stdout.write(`${line}\n`);
}

/** Writes a line to stderr, which is for progress, context and errors. */
export function note(line: string): void {
  process.stderr.write(`${line}\n`);
}

/** Asks at the terminal. Anything but a yes is a no. */
export async function agrees(question: string): Promise<boolean> {
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await lines.question(`${question} [y/N] `).catch(() => "");
  lines.close();
  return /^y(es)?$/i.test(answer.trim());
}

let showsAllNotes = false;

export function showAllNotes(): void {
  showsAllNotes = true;
}

export function warn(warnings: string[]): void {
  for (const warning of warnings) note(`${paint("yellow", "Note:", process.stderr)} ${printable(warning)}`);
}

/** Like `warn`, but many of one kind share a line. It is for the commands that have `--format`, and so `--all-notes`. */
export function warnFolded(warnings: string[]): void {
  const folded = foldWarnings(warnings).map(({ more, text }) =>
    more.length > 0 ? `${text} And ${more.length} more like it, which --all-notes shows.` : text,
  );
  warn(showsAllNotes ? warnings : folded);
}

/** A log for the local stack, which writes each entry as a line on stderr. With `quiet`, only errors. */
export function terminalLog(quiet: boolean, shared: Fields = {}): Log {
  const at = (level: string, style: Style) => (message: string, fields?: Fields) => {
    const pairs = Object.entries({ ...shared, ...fields }).filter(([, value]) => value !== undefined);
    const details = pairs.map(
      ([name, value]) => `${name}=${/[\s"]/.test(`${value}`) ? JSON.stringify(value) : value}`,
    );
    note(
      `${new Date().toISOString()} ${paint(style, level, process.stderr)} ${printable([message, ...details].join(" "))}`,
    );
  };
  return {
    info: quiet ? () => {} : at("info ", "dim"),
    warn: quiet ? () => {} : at("warn ", "yellow"),
    error: at("error", "red"),
    count: () => {},
    with: (fields) => terminalLog(quiet, { ...shared, ...fields }),
  };
}

/** The same for a log collector: each entry is a line of JSON. */
export function jsonLog(shared: Fields = {}): Log {
  const at = (level: string) => (message: string, fields?: Fields) =>
    note(jsonLine(level, message, { ...shared, ...fields }));
  return {
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    count: () => {},
    with: (fields) => jsonLog({ ...shared, ...fields }),
  };
}

export function jsonLine(level: string, message: string, fields?: Fields): string {
  return JSON.stringify({ time: new Date().toISOString(), level, message, ...fields });
}

/** Resolves at Ctrl-C or a request to end. */
export function interrupted(): Promise<unknown> {
  return new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
}
