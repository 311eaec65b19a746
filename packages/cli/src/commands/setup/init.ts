import { writeFile } from "node:fs/promises";
import type { Command } from "commander";
import { codeOf, InputError } from "#core/errors";
import { domainPatternSchema } from "#core/identity/address";
import { domainOf, isInternal } from "#core/identity/domain";
import { address, checked } from "../../input/arguments.ts";
import { DEFAULT_CONFIG } from "../../input/files.ts";
import { note } from "../../output/terminal.ts";

export function initCommand(program: Command): void {
  program
    .command("init")
    .description("write a commented configuration")
    .option("--config <file>", "where to write it", DEFAULT_CONFIG)
    .option("--admin <address>", "a super administrator, for domain-wide delegation", address)
    .option("--domain <domain>", "your domain (default: the administrator's)", (text) =>
      checked(domainPatternSchema, text),
    )
    .action(async ({ config, admin, domain }: { config: string; admin?: string; domain?: string }) => {
      const text = configTemplate(domain ?? (admin && domainOf(admin)), admin);
      await writeFile(config, text, { flag: "wx" }).catch((error) => {
        const code = codeOf(error);
        if (code === "EEXIST") throw new InputError(`${config} exists already, and is left as it is.`);
        throw new InputError(`Cannot write ${config} (${code}).`);
      });
      note(`Wrote ${config}. Edit it, set ACLWATCH_GOOGLE_CREDENTIALS, and run \`aclwatch doctor\`.`);
    });
}

/**
 * The text of a new config. Each commented-out setting is valid once its `# ` is
 * removed; remarks begin with `##`.
 */
function configTemplate(domain = "example.com", admin?: string): string {
  const delegation = `google: { admin: ${JSON.stringify(admin ?? "admin@example.com")} }`;
  const isCovered = !admin || isInternal({ internalDomains: [domain] }, admin);
  const domains = isCovered ? [domain] : [domain, domainOf(admin)];
  const needsAdmin = admin ? "" : "# ";
  return `## aclwatch's configuration. Check it with \`aclwatch doctor\`.
## \${NAME} comes from the environment, or from an SST secret when deployed.

## Everyone else is an outsider. "*.example.com" covers subdomains.
internalDomains: [${domains.map((each) => JSON.stringify(each)).join(", ")}]

## A super administrator turns on domain-wide delegation. Without one, aclwatch
## reads only what is shared with its own account.
${needsAdmin}${delegation}

## A user's address, or the Calendar ID from a calendar's settings.
calendars:
${admin ? `  - ${JSON.stringify(admin)}\n` : ""}#   - ceo@example.com
#   - { id: c_19af@group.calendar.google.com, as: pa@example.com }

## The next two need google.admin.
## Find every calendar. \`exclude\` takes patterns, such as "test-*".
${needsAdmin}discovery: { users: true, resources: true, secondary: true, exclude: [] }

## Read Google's audit log. It names who made each change, and tells of new
## calendars, new members and dropped pushes.
${needsAdmin}attribution: { every: 1m }

## With google.admin, aclwatch sees through groups, and knows aliases, renames
## and leavers. \`people: false\` turns that off.
# people: { every: 1h }

## The server for mail: smtp://user:password@host:587, or smtps://.
# mail: { url: "\${SMTP_URL}", from: ${JSON.stringify(`aclwatch@${domain.replace("*.", "")}`)} }

## Where changes go. Types: email, webhook, slack, chat, teams, sns.
## Severities: info, low, medium, high, critical.
## \`summary\` adds a daily sign of life, with a digest that shows later tampering.
alerts:
#   - { name: desk, type: email, to: [${JSON.stringify(admin ?? "admin@example.com")}], minSeverity: high }
#   - { name: owners, type: email, to: [owner], minSeverity: high }
#   - { name: siem, type: webhook, url: "\${SIEM_URL}", secret: "\${SIEM_SECRET}", minSeverity: info }
#   - { name: security, type: slack, url: "\${SLACK_URL}", minSeverity: high, summary: true }

## Lets restore, revoke and grant write to Google. Needs a write scope.
## \`transfer\` lets \`offboard\` hand a leaver's calendars to someone else.
# undo: { enabled: false, transfer: false }

## People sign in to the dashboard with Google, so that the activity can name them.
# signIn: { clientId: "\${CLIENT_ID}", clientSecret: "\${CLIENT_SECRET}", admins: [${JSON.stringify(admin ?? "admin@example.com")}] }

## How long data is kept, in days or years. Without this, all is kept for ever.
# retention: { history: 7y, deliveries: 90d, ipAddresses: 180d }

## Sharing that is expected or forbidden, and severities of your own. \`aclwatch policy export\` writes intents.
# policy:
#   allow:
#     - { principal: "domain:partner.example", upTo: reader, until: 2027-06-30, reason: Joint venture }
#   deny:
#     - { principal: "*@rival.example", reason: Competitor }
#   rules:
#     public-freebusy: { severity: low }

## The defaults. \`recheck\` bounds how long a dropped push can hide a change.
# schedule: { tick: 1m, recheck: 6h, poll: 1m, channelTtl: 7d, renewBefore: 2d, summary: 1d }

## Who hears when the deployed service itself is in trouble.
# deploy: { alarmEmail: security@example.com }
`;
}
