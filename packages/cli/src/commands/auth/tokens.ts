import { type Command, Option } from "commander";
import type { TokenView } from "#api/contract/replies/auth";
import { CALLER_ROLES } from "#core/auth/caller";
import { tokenNameSchema } from "#core/auth/token";
import { Client } from "../../client/client.ts";
import { checked } from "../../input/arguments.ts";
import { fields } from "../../output/columns.ts";
import { type Format, formatOption, printItems } from "../../output/print.ts";
import { note, say, warn } from "../../output/terminal.ts";

const tokenName = (text: string): string => checked(tokenNameSchema, text);

export function tokenCommands(program: Command): void {
  const tokens = program.command("tokens").description("list, create, take over or revoke named tokens");

  tokens
    .command("list", { isDefault: true })
    .description("list the named tokens, and which of them have lapsed")
    .allowExcessArguments(false)
    .addOption(formatOption())
    .action(async ({ format }: { format: Format }) => {
      await printItems<TokenView, TokenView>(new Client().list("GET /v1/tokens", {}), format, {
        columns: fields(
          "name",
          "role",
          "expires",
          "lastUsedAt",
          "createdAt",
          "createdBy",
          "state",
          "cause",
          "takenOverBy",
        ),
        rows: (token) => [token],
        empty: "There is no named token.",
      });
    });

  tokens
    .command("create")
    .description("make a token, and print it this once")
    .argument("<name>", "what the activity will call it", tokenName)
    .addOption(new Option("--role <role>", "what it may do").choices(CALLER_ROLES).makeOptionMandatory())
    .option(
      "--expires <when>",
      "a duration such as 90d, or a last day in UTC (default: when your own token ends, or never)",
    )
    .action(async (name: string, options: { role: TokenView["role"]; expires?: string }) => {
      const created = await new Client().write("POST /v1/tokens", {}, { name, ...options });
      say(created.token);
      note(`Keep it now: it cannot be shown again. ${describeLife(created)}`);
      warn(created.warnings);
    });

  tokens
    .command("take-over")
    .description("have a token get its role from yours, so that it works without its maker")
    .argument("<name>", "", tokenName)
    .action(async (name: string) => {
      const token = await new Client().write("POST /v1/tokens/{name}/take-over", { name });
      note(`Took over the token ${name}. ${describeLife(token)}`);
      note("Every copy of it works, so replace it if its maker may have kept one.");
    });

  tokens
    .command("revoke")
    .description("end a token at once, and those that were made with it")
    .argument("<name>", "", tokenName)
    .action(async (name: string) => {
      await new Client().write("DELETE /v1/tokens/{name}", { name });
      note(`Revoked the token ${name}. Any that were made or taken over with it have lapsed.`);
    });
}

function describeLife({ createdBy, expires, takenOverBy }: TokenView): string {
  const end = expires ? `ends at ${expires}` : "has no end";
  return `It ${end}, but lapses if ${takenOverBy ?? createdBy} is revoked or replaced.`;
}
