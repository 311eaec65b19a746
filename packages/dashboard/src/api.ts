import { Api, type ApiRequest, type Input, type Item, type List, type Query } from "#api/client/api";
import { limitsOfPages } from "#api/client/limits";
import type { PageView } from "#api/contract/replies/common";
import {
  busyMessage,
  isBusy,
  isWorthRepeating,
  OUTCOME_UNKNOWN,
  RETRY_LIMIT,
  retryWait,
} from "#core/api-retry";
import { parseRetryAfter } from "#core/time";
import { currentToken } from "./token.ts";

export type { Query };

export class ApiError extends Error {
  /** The HTTP status, or 0 if there was no answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value = []]) =>
    [value].flat().flatMap((each) => (each === "" ? [] : [[name, String(each)]])),
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export const api = new Api(send);

/** Without a token, the session's cookie serves. */
export async function send(
  { body, isRead: read, method, path, query }: ApiRequest,
  token = currentToken(),
): Promise<unknown> {
  // The address is relative, so that the dashboard also works under a path prefix.
  const url = withQuery(path.slice(1), query);
  const init: RequestInit = {
    method,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: JSON.stringify(body),
  };
  const attempt = (): Promise<Response> => fetch(url, { ...init, signal: AbortSignal.timeout(35_000) });
  const reply = await retry(attempt, read).catch(() => {
    const message = "aclwatch cannot be reached. Check your connection, and that it is running.";
    throw new ApiError(0, read ? message : `${message} ${OUTCOME_UNKNOWN}`);
  });
  const json = await reply.json().catch(() => undefined);
  if (isBusy(reply.status)) throw new ApiError(reply.status, busyMessage(reply.status, read, json?.detail));
  if (reply.ok && json) return json;
  if (reply.status === 401) dispatchEvent(new Event("unauthorized"));
  const cause = json?.detail ?? `aclwatch answered ${reply.status}.`;
  const isRefusal = reply.status >= 400 && reply.status < 500;
  throw new ApiError(reply.status, read || isRefusal ? cause : `${cause} ${OUTCOME_UNKNOWN}`);
}

async function retry(attempt: () => Promise<Response>, read: boolean): Promise<Response> {
  const deadline = Date.now() + RETRY_LIMIT;
  for (let failures = 1; ; failures++) {
    const reply = await attempt();
    const wait = retryWait(failures, parseRetryAfter(reply.headers.get("retry-after"), Date.now()));
    if (!isWorthRepeating(reply.status, read) || Date.now() + wait > deadline) return reply;
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

export type Page<Item> = PageView<Item>;

/**
 * Fetches up to `size` items. A search that matches little returns short pages, so this follows the
 * cursor for up to 30 requests.
 */
export async function fetchPage<E extends List>(
  endpoint: E,
  input: Input<E>,
  size: number,
  cursor: string | undefined,
): Promise<Page<Item<E>>> {
  const page: Page<Item<E>> = { items: [], nextCursor: cursor, ...limitsOfPages([]) };
  for (
    let requests = 0;
    requests === 0 || (page.nextCursor && page.items.length < size && requests < 30);
    requests++
  ) {
    const limit = size - page.items.length;
    const reply: Page<Item<E>> = await api.get(endpoint, { ...input, limit, cursor: page.nextCursor });
    page.items.push(...reply.items);
    Object.assign(page, limitsOfPages([page, reply]));
    page.nextCursor = reply.nextCursor;
  }
  return page;
}
