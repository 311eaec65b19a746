import type { Config } from "#core/config/config";
import { METRIC_NAMESPACE, type Metric } from "#core/log";
import { SECOND } from "#core/time";
import { QUEUE_NAMES, type QueueName } from "#store/resources";
import type { Functions } from "./functions.ts";
import { capitalized, stackName } from "./names.ts";
import type { Storage } from "./storage.ts";

type Watch = Partial<aws.cloudwatch.MetricAlarmArgs>;

/**
 * How many seconds a message may wait in each queue before an alarm. A recheck may queue behind many newly
 * added calendars, and an alert behind its destination's rate limit.
 */
const OLDEST_MESSAGE: Record<QueueName, number> = { sync: 300, recheck: 1800, alert: 900 };

/** Declares the alarms. Returns the topic that is notified when any of them fires or clears. */
export function createAlarms(
  config: Config,
  { queues }: Storage,
  functions: Functions,
  gateway: sst.aws.ApiGatewayV2,
): sst.aws.SnsTopic {
  const topic = new sst.aws.SnsTopic("Alarms");
  const { alarmEmail } = config.deploy;
  if (alarmEmail)
    new aws.sns.TopicSubscription("AlarmEmail", {
      topic: topic.arn,
      protocol: "email",
      endpoint: alarmEmail,
    });
  else
    console.warn(
      "deploy.alarmEmail is not set: subscribe to the alarm topic, or nobody will hear of a failure.",
    );

  const alarm = (name: string, meaning: $util.Input<string>, watch: Watch): void => {
    new aws.cloudwatch.MetricAlarm(`Alarm${name.split("-").map(capitalized).join("")}`, {
      name: `${stackName()}-${name}`,
      alarmDescription: $interpolate`${meaning} See docs/operations.md.`,
      statistic: "Sum",
      period: 300,
      evaluationPeriods: 1,
      comparisonOperator: "GreaterThanOrEqualToThreshold",
      threshold: 1,
      treatMissingData: "notBreaching",
      alarmActions: [topic.arn],
      okActions: [topic.arn],
      ...watch,
    });
  };
  const sqs = (metricName: string, { nodes }: sst.aws.Queue): Watch => ({
    namespace: "AWS/SQS",
    metricName,
    statistic: "Maximum",
    dimensions: { QueueName: nodes.queue.name },
  });
  const lambda = (metricName: string, { name }: sst.aws.Function): Watch => ({
    namespace: "AWS/Lambda",
    metricName,
    dimensions: { FunctionName: name },
  });
  // Our own metrics are summed over two hours. Retries back off to an hour apart, so a shorter period would
  // let an alarm clear between two of them.
  const own = (metricName: Metric): Watch => ({
    namespace: METRIC_NAMESPACE,
    metricName,
    dimensions: { service: stackName() },
    period: 7200,
  });

  for (const name of QUEUE_NAMES) {
    const { queue, deadLetters } = queues[name];
    const redrive = $interpolate`aws sqs start-message-move-task --source-arn ${deadLetters.arn} --destination-arn ${queue.arn}`;
    alarm(
      `${name}-dead-letters`,
      $interpolate`A message could not be processed. Mend the cause, then run "${redrive}".`,
      sqs("ApproximateNumberOfMessagesVisible", deadLetters),
    );
    alarm(`${name}-age`, "Messages are waiting too long.", {
      ...sqs("ApproximateAgeOfOldestMessage", queue),
      threshold: OLDEST_MESSAGE[name],
    });
  }
  for (const [name, fn] of Object.entries(functions))
    alarm(`${name}-errors`, "The function failed.", lambda("Errors", fn));
  alarm("schedule-silent", "The schedule is not running: no renewals and no rechecks.", {
    ...lambda("Invocations", functions.renew),
    period: Math.max(600, (3 * config.schedule.tick) / SECOND),
    comparisonOperator: "LessThanThreshold",
    treatMissingData: "breaching",
  });
  alarm("pushes-refused", "Many requests to the webhook were refused or throttled.", {
    namespace: "AWS/ApiGateway",
    metricName: "4xx",
    dimensions: { ApiId: gateway.nodes.api.id },
    threshold: 100,
  });
  alarm("failures", "Pushes, jobs or requests keep failing.", {
    ...own("Failures"),
    period: 300,
    threshold: 10,
  });
  alarm("pushes-missed", "Rechecks keep finding changes that no push announced.", {
    ...own("PushesMissed"),
    threshold: 5,
  });
  alarm("channels-expired", "A channel ended before it was replaced.", own("ChannelsExpired"));
  alarm("rechecks-overdue", "A calendar was not listed in time.", own("RechecksOverdue"));
  alarm(
    "credentials-refused",
    "Google refuses our credentials: changes go unseen.",
    own("CredentialsRefused"),
  );
  alarm("alerts-delayed", "A destination has refused an alert for over an hour.", own("AlertsDelayed"));
  alarm("alerts-failed", "A destination refused an alert until we gave up.", own("AlertsFailed"));
  return topic;
}
