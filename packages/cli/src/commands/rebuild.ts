import type { Command } from "commander";
import type { RebuildView } from "#api/contract/replies/evidence";
import { figure, printable } from "#core/text";
import { Client } from "../client/client.ts";
import { note } from "../output/terminal.ts";

export function rebuildCommand(program: Command): void {
  program
    .command("rebuild")
    .description("make the search rows, findings and totals anew from the versions")
    .action(async () => {
      await new Client().write("POST /v1/rebuild", {});
      note(
        "The rebuild begins at the next tick, and runs in the background. `aclwatch status` shows its progress.",
      );
    });
}

/** Undefined if there is nothing to say. */
export function describeRebuild(
  { damaged, done, finished }: RebuildView,
  calendars: number,
): string | undefined {
  if (!finished)
    return calendars > 0
      ? `A rebuild is under way: ${figure(Math.min(done, calendars))} of ${figure(calendars)} done. Some answers carry a warning until it is through.`
      : undefined;
  return damaged.length > 0
    ? printable(`The rebuild left out damaged versions of ${damaged.join(", ")}. Run \`aclwatch verify\`.`)
    : undefined;
}
