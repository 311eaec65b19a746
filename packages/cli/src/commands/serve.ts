import { type Command, InvalidArgumentError, Option } from "commander";
import { CALLBACK_PATH } from "#core/auth/sign-in";
import { loadConfig } from "#core/config/load";
import { oversightsIn } from "#core/config/oversights";
import { InputError, messageOf } from "#core/errors";
import { SECOND } from "#core/time";
import { DEFAULT_PORT } from "../client/client.ts";
import { wholeNumber } from "../input/arguments.ts";
import { DEFAULT_CONFIG, readConfigFile } from "../input/files.ts";
import { connectLines } from "../output/shells.ts";
import { interrupted, jsonLine, jsonLog, note, say, terminalLog, warn } from "../output/terminal.ts";

interface Options {
  port: number;
  host: string;
  data: string;
  config: string;
  logFormat: keyof typeof VOICES;
}

/** How the command itself speaks, beside the service's log. In JSON, every line that it writes is JSON. */
const VOICES = {
  text: { log: terminalLog(false), say, note, warn },
  json: {
    log: jsonLog(),
    say: (line: string): void => say(jsonLine("info", line)),
    note: (line: string): void => note(jsonLine("info", line)),
    warn(lines: string[]): void {
      for (const line of lines) note(jsonLine("warn", line));
    },
  },
};

export function serveCommand(program: Command): void {
  program
    .command("serve")
    .description("run the whole service on this machine, against Google")
    .option("--host <address>", "the address to listen on; 0.0.0.0 is all of them", hostOf, "127.0.0.1")
    .option("--port <port>", "the port to listen on", wholeNumber(0, 65535), DEFAULT_PORT)
    .option("--data <dir>", "where the history is kept", ".aclwatch")
    .option("--config <file>", "the configuration", DEFAULT_CONFIG)
    .addOption(new Option("--log-format <format>", "of the log").choices(Object.keys(VOICES)).default("text"))
    .action((options: Options) =>
      runServer(options).catch((error) => {
        if (options.logFormat === "text") throw error;
        VOICES.json.log.error(messageOf(error));
        process.exitCode = error instanceof InputError ? 2 : 1;
      }),
    );
}

function hostOf(text: string): string {
  // Node would take an empty one, as from a variable that is not set, for every address.
  if (text.trim() === "") throw new InvalidArgumentError("Give an address, such as 127.0.0.1.");
  return text.trim().replace(/^\[(.*)\]$/, "$1");
}

async function runServer(options: Options): Promise<void> {
  const { log, note, say, warn } = VOICES[options.logFormat];
  // A log that cannot be written, as on a full disk, must not end the service that could tell of it.
  process.stderr.on("error", () => {});
  const config = loadConfig(await readConfigFile(options.config), process.env, options.config);
  const { serve } = await import("#local/serve");
  const serving = await serve({ ...options, config, env: process.env, log });
  const ended = interrupted();

  const { poll, recheck, tick } = config.config.schedule;
  const seconds = Math.max(tick, Math.min(poll, recheck)) / SECOND;
  say(`aclwatch is listening on ${serving.url}, which is also its dashboard`);
  if (serving.madeToken) say(connectLines(serving.url, serving.madeToken));
  if (serving.publicUrl) note(`Google pushes to ${serving.publicUrl}/webhook.`);
  else note(`ACLWATCH_PUBLIC_URL is not set, so Google cannot push: polling every ${seconds} s.`);
  if (config.signIn)
    note(`The sign-in's redirect address is ${serving.publicUrl ?? serving.url}${CALLBACK_PATH}`);
  warn(oversightsIn(config));
  if (!/^(127\.|::1$|localhost$)/.test(options.host))
    warn([`It answers plain HTTP on ${options.host}, so let only a proxy with TLS reach that port.`]);
  await ended;
  log.info("Finishing the work in hand");
  await serving.close();
}
