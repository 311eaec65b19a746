import { truncate } from "../../text.ts";
import type { Message } from "../compose-message.ts";
import { inert, titleOf } from "./text.ts";

/** SNS refuses a subject of 100 characters or more, or with anything but printable ASCII. */
export function snsTextOf(message: Message): { subject: string; text: string } {
  const subject = truncate(`aclwatch ${titleOf(message)}`, 96)
    .replace("…", "...")
    .replace(/[^ -~]/g, "?");
  return {
    subject,
    text: [titleOf(message), ...message.lines.map(inert), message.link ?? ""].join("\n\n").trim(),
  };
}
