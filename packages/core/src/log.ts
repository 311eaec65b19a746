export type Fields = Record<string, string | number | undefined>;

/** What is counted: on AWS for CloudWatch, and under `serve` for `/metrics`. */
export const METRICS = {
  Versions: "Versions committed.",
  Listings: "Listings of a calendar's rules or a group's members.",
  PushesMissed: "Changes that a recheck found and no push had told of.",
  ChannelsExpired: "Channels that expired before they were renewed.",
  RechecksOverdue: "Times that a tick found a calendar overdue for a check.",
  CredentialsRefused: "Times that Google refused the credentials or the administrator.",
  AlertsDelivered: "Alerts that a destination accepted.",
  AlertsDelayed: "Tries at alerts that a destination has refused for over an hour.",
  AlertsFailed: "Alerts that were given up.",
  Failures: "Failed jobs and requests.",
};
export type Metric = keyof typeof METRICS;

/** Fields are flat so that nobody can log an HTTP client's error object, which carries credentials. */
export interface Log {
  info(message: string, fields?: Fields): void;
  warn(message: string, fields?: Fields): void;
  error(message: string, fields?: Fields): void;
  count(metric: Metric): void;
  /** A log that adds `fields` to every line. */
  with(fields: Fields): Log;
}

export const METRIC_NAMESPACE = "aclwatch";
