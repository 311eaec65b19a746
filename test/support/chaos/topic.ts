import { expect } from "vitest";
import { shortCut } from "../aws-proxy.ts";
import { noSns } from "../engines.ts";
import { invariant } from "./applied.ts";

/** Takes the place of SNS, for critical alerts. It refuses one request for each entry of `script`. */
export function topicOffice() {
  const self = {
    script: [],
    published: [],
    destination: {
      name: "topic",
      type: "sns",
      topicArn: "arn:aws:sns:us-east-1:000000000000:alerts",
      minSeverity: "critical",
    },
    access: shortCut(noSns, "sns", (_, body) => {
      if (self.script.shift()) throw new Error("No connection");
      self.published.push(JSON.parse(JSON.parse(new URLSearchParams(body).get("Message")).default));
      return { status: 200, headers: {}, body: "<PublishResponse><PublishResult/></PublishResponse>" };
    }),
  };
  return self;
}

export function checkTopic({ topic }, told) {
  const nameOf = ({ calendarId, version }) => `${calendarId} ${version}`;
  const critical = told.filter(
    ({ severity, type }) => type === "calendar.acl.changed" && severity === "critical",
  );
  invariant(
    "each critical change is published to the topic",
    critical.length,
    topic.published.flatMap(({ data, type }) => (type === "calendar.acl.changed" ? nameOf(data) : [])),
  ).toEqual(expect.arrayContaining(critical.map(nameOf)));
}
