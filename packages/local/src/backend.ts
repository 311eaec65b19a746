import type { AwsAccess } from "#aws/client-options";
import { DynamoTable } from "#aws/dynamo-table";
import { provisionQueues, provisionTable } from "#aws/provision";
import { SqsQueues } from "#aws/sqs-queues";
import { messageOf } from "#core/errors";
import type { Database } from "#sqlite/database";
import { SqliteQueues } from "#sqlite/sqlite-queues";
import { SqliteTable } from "#sqlite/sqlite-table";
import type { Queues } from "#store/queues/queues";
import type { Table } from "#store/table/table";

export const TABLE_NAME = "aclwatch";

type Env = Record<string, string | undefined>;

/** A table and queues, ready for the handlers. */
export interface Backend {
  table: Table;
  queues: Queues;
  /** Without it, an `sns` destination goes to the real SNS, with this machine's AWS credentials. */
  sns: AwsAccess | undefined;
}

/** Puts the table and the queues in the database, unless one of the AWS SDK's variables names a server for them. */
export async function connectBackend(database: Database, env: Env): Promise<Backend> {
  const [dynamodb, sqs, sns] = ["DYNAMODB", "SQS", "SNS"].map((service) => accessTo(service, env));
  return {
    table: dynamodb ? await onDynamo(dynamodb) : new SqliteTable(database),
    queues: sqs ? await onSqs(sqs) : new SqliteQueues(database),
    sns,
  };
}

function accessTo(service: string, env: Env): AwsAccess | undefined {
  const endpoint = env[`AWS_ENDPOINT_URL_${service}`];
  const credentials = {
    accessKeyId: env.AWS_ACCESS_KEY_ID || "local",
    secretAccessKey: env.AWS_SECRET_ACCESS_KEY || "local",
  };
  return endpoint ? { endpoint, region: env.AWS_REGION || "us-east-1", credentials } : undefined;
}

export async function onDynamo(access: AwsAccess): Promise<Table> {
  await provisionTable(TABLE_NAME, access).catch(explain("DynamoDB", access));
  return new DynamoTable(TABLE_NAME, access);
}

export async function onSqs(access: AwsAccess): Promise<Queues> {
  const urls = await provisionQueues(access).catch(explain("SQS", access));
  return new SqsQueues((name) => urls[name] ?? "", access);
}

function explain(service: string, { endpoint }: AwsAccess): (error: unknown) => never {
  return (error) => {
    throw new Error(`Cannot set up ${service} at ${endpoint}: ${messageOf(error)}`);
  };
}
