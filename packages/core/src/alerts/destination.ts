import * as z from "zod";
import { calendarGlobsSchema } from "../glob.ts";
import { severitySchema } from "../policy/severity-schema.ts";

export function isLoopback(url: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

export function isSafeUrl(text: string): boolean {
  const url = URL.parse(text);
  return url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url));
}

const url = z
  .string()
  .trim()
  .refine(isSafeUrl, "expected an https:// address (http:// only on loopback)")
  .refine(
    (text) => !URL.parse(text)?.username && !URL.parse(text)?.password,
    "must not hold a user name or password",
  );

const base64 = z.base64().min(4);
const secret = z
  .string()
  .trim()
  .refine(
    (text) => base64.safeParse(text.replace(/^whsec_/, "")).success,
    'expected whsec_ and base64; make one with: echo "whsec_$(openssl rand -base64 32)"',
  );

const topicArn = z
  .string()
  .trim()
  .regex(
    /^arn:aws[\w-]*:sns:[\w-]+:\d{12}:[\w-]+$/,
    "expected the ARN of a standard topic, such as arn:aws:sns:eu-west-1:123456789012:alerts",
  );

const TYPES = ["webhook", "slack", "chat", "teams", "sns"] as const;
const TYPE_HINT = `expected one of ${TYPES.join(", ")}`;

/** Which alerts a destination gets. It holds no secret, so every Lambda function may be given it. */
export const subscriptionSchema = z.object({
  name: z.string().trim().min(1).max(64),
  type: z.enum(TYPES, TYPE_HINT),
  minSeverity: severitySchema.default("info"),
  calendars: calendarGlobsSchema.default(["*"]),
  /** Whether it gets `service.summary`, whatever its other filters say. */
  summary: z.boolean().default(false),
});
export type Subscription = z.infer<typeof subscriptionSchema>;

export const destinationSchema = z.discriminatedUnion(
  "type",
  [
    z.strictObject({ ...subscriptionSchema.shape, type: z.literal("webhook"), url, secret }),
    z.strictObject({ ...subscriptionSchema.shape, type: z.enum(["slack", "chat", "teams"]), url }),
    z.strictObject({ ...subscriptionSchema.shape, type: z.literal("sns"), topicArn }),
  ],
  TYPE_HINT,
);
export type Destination = z.infer<typeof destinationSchema>;

/** The rate limits that the chat services impose: `messages` messages in every `per` milliseconds. */
export const RATES: Partial<
  Record<Subscription["type"], { messages: number; per: number; forCritical?: number }>
> = {
  slack: { messages: 1, per: 1000 },
  chat: { messages: 1, per: 1000 },
  teams: { messages: 25, per: 300_000, forCritical: 5 },
};
