import type { Command } from "commander";
import type { GroupView, ViewerView } from "#api/contract/replies/groups";
import { CLOSED_LABELS } from "#core/people/closed-labels";
import { Client } from "../client/client.ts";
import { csvOnly, fields, throughColumn } from "../output/columns.ts";
import { type Format, formatOption, printItems } from "../output/print.ts";
import { note } from "../output/terminal.ts";

export function groupsCommand(program: Command): void {
  program
    .command("groups")
    .description("list the groups that are followed, and how many outsiders each has within it")
    .addOption(formatOption())
    .action(async ({ format }: { format: Format }) => {
      await printItems<GroupView, GroupView>(new Client().list("GET /v1/groups", {}), format, {
        columns: [
          ...fields("address", "state", "version", "outsiderCount", "checkedAt", "error"),
          ...csvOnly(fields("reason")),
        ],
        rows: (group) => [group],
        empty:
          "No group is followed. With google.admin, aclwatch follows those that a rule names, unless the config has `people: false`.",
      });
    });
}

export async function showPeople(id: string, at: string | undefined, format: Format): Promise<void> {
  note(`Who can see ${id} ${at ? `at ${at}` : "now"}`);
  const pages = new Client().list("GET /v1/calendars/{id}/people", { id, at });
  await printItems<ViewerView, ViewerView>(pages, format, {
    columns: [
      {
        name: "principal",
        value: (row) => row.principal,
        inWords: ({ guest, principal }) => guest && `${principal} (${guest})`,
      },
      ...fields("role", "ruleId"),
      throughColumn,
      { name: "outsider", value: ({ outsider }) => (outsider ? "yes" : null), style: () => "yellow" },
      {
        name: "account",
        value: ({ account }) => account,
        inWords: ({ account }) => account && CLOSED_LABELS[account],
      },
    ],
    rows: (viewer) => [viewer],
    empty: "Nobody.",
  });
}
