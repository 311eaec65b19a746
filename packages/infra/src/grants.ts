import { needsOf } from "#aws/needs";
import type { Config } from "#core/config/config";
import { type FunctionName, QUEUE_NAMES, QUEUES, queueSettings, TABLE } from "#store/resources";
import type { Storage } from "./storage.ts";

export type Settings = Record<string, $util.Input<string>>;
export type Permission = ReturnType<typeof sst.aws.permission>;

/**
 * A function's permissions on the table and the queues, and the settings that give their addresses. A plain
 * SST link to those resources would grant every permission.
 */
export function grantsFor(
  name: FunctionName,
  { table, queues }: Storage,
  config: Config,
): { settings: Settings; permissions: Permission[] } {
  const { reads, puts, batches, removes, sends } = needsOf(name, config);
  const settings: Settings = {};
  const permissions: Permission[] = [];
  const allow = (
    actions: string[],
    resources: $util.Input<string>[],
    conditions?: Permission["conditions"],
  ): void => {
    permissions.push(sst.aws.permission({ actions, resources, conditions }));
  };

  if (reads.length > 0) {
    settings.ACLWATCH_TABLE = table.name;
    const indexes = Object.keys(TABLE.globalIndexes).map(
      (index) => $interpolate`${table.arn}/index/${index}`,
    );
    allow(
      reads.map((action) => `dynamodb:${action}`),
      [table.arn, ...(reads.includes("Query") ? indexes : [])],
    );
    allow(["dynamodb:PutItem"], [table.arn], onlyKeys(puts));
    if (batches) allow(["dynamodb:BatchWriteItem"], [table.arn], onlyKeys(batches));
    if (removes) allow(["dynamodb:DeleteItem"], [table.arn], onlyKeys(removes));
  }
  for (const queueName of QUEUE_NAMES) {
    const { queue, deadLetters } = queues[queueName];
    const consumes = QUEUES[queueName].consumer === name;
    if (consumes || sends.includes(queueName)) settings[queueSettings(queueName).url] = queue.url;
    if (sends.includes(queueName)) allow(["sqs:SendMessage"], [queue.arn]);
    if (!consumes) continue;
    settings[queueSettings(queueName).deadLetterUrl] = deadLetters.url;
    allow(
      ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"],
      [queue.arn],
    );
    allow(["sqs:SendMessage"], [deadLetters.arn]);
  }
  return { settings, permissions };
}

function onlyKeys(values: string[]): Permission["conditions"] {
  return [{ test: "ForAllValues:StringLike", variable: "dynamodb:LeadingKeys", values }];
}
