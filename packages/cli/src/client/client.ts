import { setTimeout as sleep } from "node:timers/promises";
import {
  Api,
  type ApiRequest,
  type Get,
  type Input,
  type Item,
  type List,
  type Query,
  type Reply,
} from "#api/client/api";
import { limitsOfPages } from "#api/client/limits";
import { problemView } from "#api/contract/replies/common";
import { isSafeUrl } from "#core/alerts/destination";
import {
  busyCause,
  busyMessage,
  isBusy,
  isWorthRepeating,
  OUTCOME_UNKNOWN,
  RETRY_LIMIT,
  retryWait,
} from "#core/api-retry";
import { refuseSlips } from "#core/auth/secrets";
import { codeOf, InputError } from "#core/errors";
import { proxyProblem } from "#core/proxy";
import { parseJson, printable } from "#core/text";
import { backoff, SECOND } from "#core/time";
import { type Listing, listing } from "../output/listing.ts";
import { note, warnFolded } from "../output/terminal.ts";
import { exchange, type Reply as HttpReply } from "./exchange.ts";

export const DEFAULT_PORT = 4280;
/** The user is told that a request is being retried only if the retries take longer than this. */
const QUIET = 2 * SECOND;
/** Error codes that mean the connection was made, and then lost. */
const DROPPED = ["ECONNRESET", "EPIPE"];

/** The server understood the request and turned it down. */
export class RefusedError extends Error {
  override name = "RefusedError";
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Whether the same request may succeed later. */
export function isTransient(error: unknown): error is Error {
  return error instanceof RefusedError
    ? error.status >= 500
    : error instanceof Error && !(error instanceof InputError);
}

function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value = []]) =>
    [value].flat().map((each): [string, string] => [name, `${each}`]),
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export class Client extends Api {
  /** For how long a request is repeated while the API is busy. */
  retryLimit: number = RETRY_LIMIT;
  readonly #url: string;
  readonly #token: string;
  #hasAnswered = false;

  constructor(env: Record<string, string | undefined> = process.env) {
    super((request) => this.#send(request));
    this.#url = env.ACLWATCH_URL?.trim().replace(/\/+$/, "") || `http://127.0.0.1:${DEFAULT_PORT}`;
    this.#token = env.ACLWATCH_TOKEN?.trim() ?? "";
    if (!isSafeUrl(this.#url))
      throw new InputError("ACLWATCH_URL must start with https:// (or http:// on loopback).");
    if (!this.#token)
      throw new InputError(
        "ACLWATCH_TOKEN is not set. Set it to the server's admin or read token, or a named one.",
      );
    refuseSlips("ACLWATCH_TOKEN", this.#token);
  }

  /** The list's pages, up to `limit` items in all. The server's warnings go to stderr, each once. */
  list<E extends List>(endpoint: E, input: Input<E>, limit = Number.POSITIVE_INFINITY): Listing<Item<E>> {
    let left = limit;
    let limits = limitsOfPages([]);
    const replies = this.replies(endpoint, input, () => Math.min(left, 1000));
    async function* pages(): AsyncGenerator<Item<E>[]> {
      for await (const reply of replies) {
        const told = new Set(limits.warnings);
        warnFolded(reply.warnings.filter((warning) => !told.has(warning)));
        limits = limitsOfPages([limits, reply]);
        left -= reply.items.length;
        yield reply.items;
      }
    }
    return listing(pages(), () => limits);
  }

  /** Yields each page's items, from a route whose pages are as large as a reply allows. */
  async *largeList<E extends List>(endpoint: E, input: Input<E>): AsyncGenerator<Item<E>[]> {
    for await (const { items } of this.replies(endpoint, input, () => 100_000)) yield items;
  }

  /** Repeats a GET until its reply is `ready`. After `patience` milliseconds, returns the last reply anyway. */
  async poll<E extends Get>(
    endpoint: E,
    input: Input<E>,
    ready: (reply: Reply<E>) => boolean,
    patience: number,
  ): Promise<Reply<E>> {
    const deadline = Date.now() + patience;
    for (let polls = 1; ; polls++) {
      const reply = await this.get(endpoint, input);
      if (ready(reply) || Date.now() > deadline) return reply;
      await sleep(backoff(polls, 50, SECOND));
    }
  }

  async #send({ body, isRead: read, method, path, query }: ApiRequest): Promise<unknown> {
    const url = new URL(this.#url + withQuery(path, query));
    const attempt = (): Promise<HttpReply> => exchange(method, url, this.#token, body);
    const { status, text } = await this.#retry(attempt, read).catch((error) => {
      throw new Error(this.#explain(error, read));
    });
    const json = parseJson(text);
    if (status < 300 && typeof json === "object") return json;
    const detail = problemView.safeParse(json).data?.detail;
    if (isBusy(status)) throw new RefusedError(status, printable(busyMessage(status, read, detail)));
    const doubt = read || (status >= 300 && status < 500) ? "" : ` ${OUTCOME_UNKNOWN}`;
    if (!detail)
      throw new Error(
        `${this.#url} answered ${status}, but not as aclwatch's API does. Check ACLWATCH_URL.${doubt}`,
      );
    if (status === 401)
      throw new RefusedError(
        status,
        `${this.#url} does not accept ACLWATCH_TOKEN (401). ${printable(detail)}`,
      );
    throw status === 400
      ? new InputError(printable(detail))
      : new RefusedError(status, printable(detail) + doubt);
  }

  async #retry(attempt: () => Promise<HttpReply>, read: boolean): Promise<HttpReply> {
    const start = Date.now();
    let told = false;
    for (let failures = 1; ; failures++) {
      const outcome = attempt();
      const reply = await outcome.catch((error) => {
        // Retry only a read whose connection was dropped, and only if the server has answered before. Until
        // then, the likelier cause is a wrong URL.
        if (!read || !this.#hasAnswered || !DROPPED.includes(codeOf(error) ?? "")) throw error;
      });
      if (reply) this.#hasAnswered = true;
      if (reply && !isWorthRepeating(reply.status, read)) return reply;
      const wait = retryWait(failures, reply?.retryAfter);
      const spent = Date.now() - start + wait;
      if (spent > this.retryLimit) return outcome;
      if (spent > QUIET && !told) {
        note(`${reply ? busyCause(reply.status) : "The connection was lost."} Still trying.`);
        told = true;
      }
      await sleep(wait);
    }
  }

  #explain(error: Error, read: boolean): string {
    const problem = proxyProblem(error, process.env);
    if (problem) return `Cannot reach aclwatch at ${this.#url}. ${problem}.`;
    const timedOut = error.name === "AbortError";
    const why = timedOut ? "no answer" : (codeOf(error) ?? "no connection");
    if (!read && (timedOut || DROPPED.includes(why)))
      return `Lost the connection to ${this.#url} (${why}). ${OUTCOME_UNKNOWN}`;
    return `Cannot reach aclwatch at ${this.#url} (${why}). Is it running, and is ACLWATCH_URL right?`;
  }
}
