import { OWNER, teamOf } from "../alerts/recipient.ts";
import { liveSelectors } from "../policy/fingerprint.ts";
import { kindOf } from "../selectors/selector.ts";
import type { LoadedConfig } from "./load.ts";

/** The shortest signing secret that Standard Webhooks allows. */
const MIN_SECRET_BYTES = 24;

/**
 * Returns warnings about a config that is valid but leaves aclwatch with nothing to watch, nobody to alert,
 * or alerts that can be forged.
 */
export function oversightsIn({
  config,
  destinations,
  unchecked = [],
}: LoadedConfig & { unchecked?: string[] }): string[] {
  const weak = destinations.filter(
    (destination) =>
      "secret" in destination &&
      Buffer.byteLength(destination.secret.replace(/^whsec_/, ""), "base64") < MIN_SECRET_BYTES,
  );
  return [
    ...(config.calendars.length === 0 && !config.discovery
      ? ["The config has no calendars and no discovery, so only what you `watch` is watched."]
      : []),
    ...(unchecked.length > 0
      ? [`Destinations that use ${unchecked.join(", ")} were not checked: not set here.`]
      : []),
    ...(config.alerts.length + unchecked.length === 0
      ? ["The config has no alerts, so changes are only recorded."]
      : []),
    ...(liveSelectors(config).length > 0 && !config.discovery?.secondary
      ? [
          "Without discovery of secondary calendars their owners are not known, so owner:, members: and unit: select only people's own calendars.",
        ]
      : []),
    ...config.alerts
      .filter(({ calendars }) => calendars.some((pattern) => kindOf(pattern)))
      .map(
        ({ name }) =>
          `The calendars of ${name} are matched by id alone, so a selector among them matches nothing.`,
      ),
    ...(config.alerts.some(({ to }) => to?.includes(OWNER)) && !config.google.admin
      ? [
          "Without google.admin, aclwatch cannot know that an owner's account is active, so it mails no owner.",
        ]
      : []),
    ...(config.alerts.length > 0 && config.alerts.flatMap(teamOf).length + unchecked.length === 0
      ? [
          "Only owners are mailed, so nobody is told when aclwatch cannot see. Add an address or another destination.",
        ]
      : []),
    ...weak.map(
      ({ name }) =>
        `The secret of ${name} is under ${MIN_SECRET_BYTES} bytes, so its signatures are easier to forge. Make one with: echo "whsec_$(openssl rand -base64 32)"`,
    ),
  ];
}
