// The flags that choose changes, findings or events.

import { type Command, Option } from "commander";
import { bareAddress } from "#core/identity/typed-address";
import { FILTERS, type FilterName } from "#core/queries/filters";
import { printable } from "#core/text";
import { checked, instant } from "./arguments.ts";
import { selectorsOf } from "./calendars.ts";

export type Filters = Partial<Record<Exclude<FilterName, "calendar"> | "since" | "until", string>> & {
  calendar?: string[];
};

export function withPeriod(command: Command): Command {
  return command
    .option("--since <time>", "from then on; a date means the start of that day", instant("--since", "start"))
    .option("--until <time>", "up to then; a date means the end of that day", instant("--until", "end"));
}

export function describePeriod({ since, until }: Filters): string | undefined {
  return since || until ? `from ${since ?? "the beginning"} to ${until ?? "now"}` : undefined;
}

export function atOption(): Option {
  return new Option("--at <time>", "as it was then; a date means the end of that day").argParser(
    instant("--at", "end"),
  );
}

export function withFilters(command: Command, names: readonly FilterName[]): Command {
  for (const name of names) {
    const { help, schema, value } = FILTERS[name];
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <${value}>`;
    const parse = (typed: string): string => {
      const text = printable(bareAddress(typed).trim().toLowerCase());
      checked<unknown>(schema, text);
      return text;
    };
    // A calendar may be given by its name, which only the server knows.
    command.addOption(
      name === "calendar"
        ? new Option(flag, `only ${help}. A calendar's name or link will do`).argParser(
            (text, earlier: string[] = []) => [...earlier, text],
          )
        : new Option(flag, `only ${help}`).argParser(parse),
    );
  }
  return command;
}

export async function queryOf<T extends Filters>(filters: T): Promise<T> {
  return { ...filters, calendar: filters.calendar && (await selectorsOf(filters.calendar, "read")) };
}
