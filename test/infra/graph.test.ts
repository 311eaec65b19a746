// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is the config's own syntax
import { readFileSync } from "node:fs";
import * as dynamodb from "@aws-sdk/client-dynamodb";
import * as sns from "@aws-sdk/client-sns";
import * as sqs from "@aws-sdk/client-sqs";
import * as ssm from "@aws-sdk/client-ssm";
import { expect, test } from "vitest";
import { synthesize } from "#test/sst/synthesize";

const secrets = { SIEM_URL: "https://siem.example/secret-path", SIEM_SECRET: `whsec_${"c2ll".repeat(8)}` };
const graph = await synthesize({
  secrets,
  config: {
    calendars: ["ceo@example.com"],
    alerts: [{ name: "siem", type: "webhook", url: "${SIEM_URL}", secret: "${SIEM_SECRET}" }],
    deploy: { alarmEmail: "security@example.com" },
  },
});
const { all, functions, waitsFor } = graph;
const manual = readFileSync("docs/operations.md", "utf8");
const byArn = (arn) => graph.resources.find((resource) => resource.arn === arn);
const mappings = all("EventSourceMapping").map((mapping) => ({
  ...mapping,
  queue: byArn(mapping.eventSourceArn),
  fn: byArn(mapping.functionName),
}));
const statements = all("Role").flatMap(({ inlinePolicies }) =>
  inlinePolicies.flatMap(({ policy }) => JSON.parse(policy)),
);

test("it deploys without a warning, and prints the two URLs and no secret", () => {
  expect(graph).toMatchObject({ failed: false, stderr: "" });
  expect(graph.outputs).toMatchObject({
    webhookUrl: "https://push.aws.invalid/webhook",
    apiUrl: "https://api.aws.invalid/",
  });
  expect(Object.keys(graph.outputs)).toEqual(["webhookUrl", "apiUrl", "alarmTopic", "table", "_protect"]);
  expect(functions.renew.settings.ACLWATCH_WEBHOOK_URL).toBe(graph.outputs.webhookUrl);
});

test("five functions run on arm64 and Node 24, each from a handler that exists, with logs that expire", async () => {
  expect(Object.keys(functions).sort()).toEqual(["api", "notify", "renew", "webhook", "worker"]);
  for (const fn of Object.values(functions)) {
    expect(fn).toMatchObject({ architectures: ["arm64"], runtime: "nodejs24.x" });
    const [file, exported] = fn.build.handler.split(".");
    expect((await import(`${process.cwd()}/${file}.ts`))[exported]).toBeTypeOf("function");
  }
  for (const { retentionInDays } of all("LogGroup")) expect(retentionInDays).toBeGreaterThan(0);
});

test("no function sets a variable that Lambda reserves, or puts a secret of the user's in its environment", () => {
  for (const { environment } of Object.values(functions)) {
    expect(Object.keys(environment.variables).filter((name) => /^(AWS_|LAMBDA_|_)/.test(name))).toEqual([]);
    expect(JSON.stringify(environment).length).toBeLessThan(4096);
    expect(JSON.stringify(environment)).not.toMatch(/PRIVATE KEY|the-deployed|whsec_|secret-path/);
  }
});

test("the production table can be recovered and cannot be removed, and defines only the fields that it indexes", () => {
  const [table] = all("Table");
  expect(table).toMatchObject({
    pointInTimeRecovery: { enabled: true },
    deletionProtectionEnabled: true,
    retainOnDelete: true,
  });
  const keys = [table, ...table.globalSecondaryIndexes].flatMap(({ hashKey, rangeKey }) => [
    hashKey,
    rangeKey,
  ]);
  expect(table.attributes.map(({ name }) => name).sort()).toEqual(keys.sort());
});

test("every queue is FIFO, keeps messages 14 days, and has a FIFO dead-letter queue", () => {
  expect([mappings.length, all("Queue").length]).toEqual([3, 6]);
  for (const queue of all("Queue")) {
    expect(queue).toMatchObject({
      fifoQueue: true,
      messageRetentionSeconds: 1_209_600,
      name: expect.stringMatching(/^[\w-]{1,75}\.fifo$/),
    });
  }
  for (const { queue } of mappings)
    expect(byArn(JSON.parse(queue.redrivePolicy).deadLetterTargetArn).fifoQueue).toBe(true);
});

test("batches fit FIFO's limits, report partial failures, and stay hidden for longer than their function runs", () => {
  for (const { queue, fn, batchSize, functionResponseTypes, maximumBatchingWindowInSeconds } of mappings) {
    expect(batchSize).toBeLessThanOrEqual(10);
    expect([functionResponseTypes, maximumBatchingWindowInSeconds]).toEqual([["ReportBatchItemFailures"], 0]);
    expect(queue.visibilityTimeoutSeconds).toBeGreaterThan(fn.timeout);
  }
});

test("concurrency is capped within Google's quota, and each consumer has its share to itself", () => {
  for (const { reservedConcurrentExecutions, arn } of Object.values(functions)) {
    const asked = mappings
      .filter(({ fn }) => fn.arn === arn)
      .map(({ scalingConfig }) => scalingConfig.maximumConcurrency);
    expect(reservedConcurrentExecutions).toBeGreaterThan(asked.reduce((sum, count) => sum + count, 0));
    for (const count of asked) expect(count).toBeGreaterThanOrEqual(2);
  }
  const listers = mappings.filter(({ fn }) => fn.arn === functions.worker.arn);
  const inFlight = listers.reduce(
    (sum, { batchSize, scalingConfig }) => sum + batchSize * scalingConfig.maximumConcurrency,
    0,
  );
  expect((inFlight * 60_000) / 300).toBeLessThanOrEqual(10_000);
});

test("the schedule ticks `renew` every minute", () => {
  expect(all("Schedule")).toMatchObject([
    { scheduleExpression: "rate(1 minute)", state: "ENABLED", target: { arn: functions.renew.arn } },
  ]);
  expect(functions.renew.timeout).toBeLessThan(60);
});

test("the API has a Function URL, which keeps ids intact; only the webhook is behind the gateway; neither has CORS", () => {
  expect(all("FunctionUrl").map(({ functionName, cors }) => [functionName, cors])).toEqual([
    [functions.api.name, undefined],
  ]);
  expect(all("Route").map(({ routeKey }) => routeKey)).toEqual(["POST /webhook"]);
  expect(all("Integration")).toMatchObject([
    { integrationUri: functions.webhook.arn, payloadFormatVersion: "2.0" },
  ]);
  expect(all("Api")[0].corsConfiguration).toEqual({});
});

test("no two writes to one function can overlap, which Lambda would refuse with a 409", () => {
  const writes = graph.resources.filter(({ resourceType }) =>
    /^aws:lambda\/(?!function:|eventSourceMapping:)/.test(resourceType),
  );
  const counts = {};
  for (const [name, fn] of Object.entries(functions)) {
    const own = writes.filter((write) => [fn.name, fn.arn].includes(write.functionName ?? write.function));
    counts[name] = own.length;
    // In a single file, one waits for no other write, one for one, and so on.
    const ahead = own.map((write) => own.filter((other) => waitsFor(write, other)).length);
    expect(ahead.sort()).toEqual([...own.keys()]);
    for (const write of own) expect(waitsFor(write, fn)).toBe(true);
  }
  expect(counts).toEqual({ api: 3, notify: 1, renew: 1, webhook: 1, worker: 1 });
  expect(writes).toHaveLength(7);
});

test("the API's URL and function keep the identities by which Pulumi knows them, so an upgrade keeps the address", () => {
  const parent = expect.stringMatching(/sst:aws:Function::Api$/);
  expect(all("FunctionUrl")).toMatchObject([{ logicalName: "ApiUrl", parent }]);
  expect(functions.api).toMatchObject({ logicalName: "ApiFunction", parent, ignoreChanges: ["name"] });
});

test("Lambda's recursion stop is lifted for each function whose role lets it feed itself, and no other", () => {
  const fedBy = ({ arn }) =>
    Object.values(functions)
      .find((fn) => fn.arn === arn)
      .statements.filter(({ actions }) => actions.includes("sqs:SendMessage"))
      .flatMap(({ resources }) => mappings.filter(({ queue }) => resources.includes(queue.arn)))
      .map(({ fn }) => fn);
  const reaches = (from, to, hops) =>
    hops > 0 && fedBy(from).some((next) => next.arn === to.arn || reaches(next, to, hops - 1));
  // A new loop needs a bound of its own. The tests of these are auto-revert.test.ts and delivery.test.ts.
  expect(new Set(Object.values(functions).filter((fn) => reaches(fn, fn, 5)))).toEqual(
    new Set([functions.worker, functions.notify]),
  );
  expect(
    all("FunctionRecursionConfig").sort((a, b) => a.functionName.localeCompare(b.functionName)),
  ).toMatchObject([
    { functionName: functions.notify.name, recursiveLoop: "Allow" },
    { functionName: functions.worker.name, recursiveLoop: "Allow" },
  ]);
});

test("every IAM action is a real one, and no action or resource is a wildcard", () => {
  const clients = { dynamodb, sqs, sns, ssm, lambda: { InvokeFunctionCommand: true } };
  for (const { actions, resources } of statements) {
    for (const [service, name] of actions.map((action) => action.split(":")))
      expect(clients[service]).toHaveProperty(`${name}Command`);
    for (const resource of resources)
      expect(resource).toMatch(
        actions[0] === "ssm:GetParameters" ? /^arn:aws:[^*]+\/\d+\*$/ : /^arn:aws:[^*]+$/,
      );
  }
  const managed = all("Role").flatMap(({ managedPolicyArns = [] }) =>
    managedPolicyArns.map((arn) => arn.split("/").at(-1)),
  );
  expect(new Set(managed)).toEqual(new Set(["AWSLambdaBasicExecutionRole"]));
});

test("the webhook can only send to its queue", () => {
  const { queue } = mappings.find(({ logicalName }) => logicalName.startsWith("Sync"));
  expect(functions.webhook.statements).toEqual([
    { effect: "Allow", actions: ["sqs:SendMessage"], resources: [queue.arn] },
  ]);
});

test("no role can delete or update a version, and only the worker can put one", () => {
  const reads = ["dynamodb:GetItem", "dynamodb:BatchGetItem", "dynamodb:Query", "dynamodb:Scan"];
  const onVersions = Object.entries(functions).flatMap(([name, fn]) =>
    fn.statements.flatMap(({ actions, conditions }) => {
      const writes = actions.filter((action) => action.startsWith("dynamodb:") && !reads.includes(action));
      if (writes.length === 0) return [];
      expect(conditions).toMatchObject([
        { test: "ForAllValues:StringLike", variable: "dynamodb:LeadingKeys" },
      ]);
      for (const pattern of conditions[0].values)
        expect(pattern).toMatch(/^[A-Z]+(-[A-Z]+)?(#([a-z]+-)?\*)?$/);
      return conditions[0].values.some((pattern) => /^(VERSION|PART)#/.test(pattern))
        ? [`${name} ${writes}`]
        : [];
    }),
  );
  expect(onVersions).toEqual(["worker dynamodb:PutItem"]);
});

test("only the API can write people's activity, sessions and tokens, and no role can delete them or an acceptance", () => {
  const writersOf = (key) =>
    Object.entries(functions).flatMap(([name, fn]) =>
      fn.statements
        .filter(({ conditions }) => conditions?.[0].values.includes(key))
        .map(({ actions }) => `${name} ${actions}`),
    );
  const putBy = (...names) => names.map((name) => `${name} dynamodb:PutItem`);
  for (const key of ["ACTIVITY#*", "SESSION#*", "TOKEN#*"]) expect(writersOf(key)).toEqual(putBy("api"));
  expect(writersOf("ACTIVITY#settings-*")).toEqual(putBy("renew"));
  expect(writersOf("JUDGEMENT#*").sort()).toEqual(putBy("renew", "worker"));
  expect(writersOf("ACCEPTANCE#*").sort()).toEqual(putBy("api", "renew", "worker"));
  expect(writersOf("FINDING#*").join()).not.toContain("api");
});

test("each way of failing has an alarm that reaches the topic, and a line in the manual", () => {
  const alarms = all("MetricAlarm");
  const watched = (metric) =>
    alarms
      .filter(({ metricName }) => metricName === metric)
      .flatMap(({ dimensions }) => Object.values(dimensions))
      .sort();
  const deadLetters = mappings.map(
    ({ queue }) => byArn(JSON.parse(queue.redrivePolicy).deadLetterTargetArn).name,
  );
  expect(watched("ApproximateNumberOfMessagesVisible")).toEqual(deadLetters.sort());
  expect(watched("ApproximateAgeOfOldestMessage")).toEqual(mappings.map(({ queue }) => queue.name).sort());
  expect(watched("Errors")).toEqual(
    Object.values(functions)
      .map(({ name }) => name)
      .sort(),
  );
  for (const metric of [
    "ChannelsExpired",
    "RechecksOverdue",
    "CredentialsRefused",
    "AlertsFailed",
    "Failures",
  ]) {
    expect(watched(metric)).toEqual([functions.renew.environment.variables.POWERTOOLS_SERVICE_NAME]);
  }
  expect(alarms.find(({ metricName }) => metricName === "Invocations")).toMatchObject({
    dimensions: { FunctionName: functions.renew.name },
    comparisonOperator: "LessThanThreshold",
    treatMissingData: "breaching",
  });

  for (const { name, alarmActions } of alarms) {
    expect(alarmActions).toEqual([graph.outputs.alarmTopic]);
    expect(manual).toContain(`\`${name.replace("aclwatch-production-", "")}\``);
  }
  expect(all("TopicSubscription")).toMatchObject([
    { topic: graph.outputs.alarmTopic, protocol: "email", endpoint: "security@example.com" },
  ]);
});

test("each dead-letter alarm gives the runbook's redrive command, with its own queue as the destination", () => {
  const [template] = manual.match(/^aws sqs start-message-move-task .*$/m);
  for (const { queue } of mappings) {
    const deadLetters = byArn(JSON.parse(queue.redrivePolicy).deadLetterTargetArn);
    const command = `aws sqs start-message-move-task --source-arn ${deadLetters.arn} --destination-arn ${queue.arn}`;
    const alarm = all("MetricAlarm").find(({ dimensions }) => dimensions.QueueName === deadLetters.name);
    expect(alarm.alarmDescription).toContain(`"${command}"`);
    expect(template.replace(/<.*?>/g, "ARN")).toBe(command.replace(/arn:aws:\S+/g, "ARN"));
  }
});

test("the runbook's times are those of the alarms, and it says that they are lower bounds", () => {
  const alarm = (name) => all("MetricAlarm").find((other) => other.name === `aclwatch-production-${name}`);
  const row = (name) => manual.split("\n").find((line) => line.startsWith(`| \`${name}\``));
  const minutes = ["sync", "recheck", "alert"].map((queue) => alarm(`${queue}-age`).threshold / 60);
  expect(row("sync-age").match(/\d+/g).map(Number)).toEqual(minutes);
  for (const [name, words, seconds] of [
    ["schedule-silent", "ten minutes", 600],
    ["pushes-missed", "two hours", 7200],
    ["pushes-refused", "five minutes", 300],
  ]) {
    expect(row(name)).toContain(words);
    expect(alarm(name).period * alarm(name).evaluationPeriods).toBe(seconds);
  }
  expect(manual).toContain("These times are lower bounds");
});
