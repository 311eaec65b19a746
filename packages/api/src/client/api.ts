// The typed client of the command line and the dashboard. It imports only types from the contract, so neither
// loads a schema. A call names its route by method and path, and the route's `retry` decides which verb accepts it.
import type * as z from "zod";
import type { Contract } from "../contract/index.ts";
import type { PageView } from "../contract/replies/common.ts";
import { type Method, type ReplyOf, split } from "../contract/route.ts";

type Declared = Contract[keyof Contract];
type Endpoint = Declared["endpoint"];
type Replies = { [R in Declared as R["endpoint"]]: ReplyOf<R> };
type EndpointsOf<Kind> = Extract<Declared, Kind & { reply: unknown }>["endpoint"];
type RouteAt<E> = Extract<Declared, { endpoint: E }>;
type InputAt<E, Part extends string> =
  RouteAt<E> extends Record<Part, infer Schema> ? z.input<Schema> : unknown;

export type Get = EndpointsOf<{ endpoint: `GET ${string}` }>;
export type Paged = Get & EndpointsOf<{ paging: string }>;
export type List = { [E in Paged]: Reply<E> extends PageView<unknown> ? E : never }[Paged];
type Ask = EndpointsOf<{ retry: "safe" | "unless applied" }>;
type Write = EndpointsOf<{ retry: "never" }>;

export type Query = Record<string, string | string[] | number | boolean | undefined>;
/** A query's values are mostly what a user has typed, and the server checks them. So only its names are typed. */
type Named<Parameters> = { [Name in keyof Parameters]: Query[string] };

/** The parameters of a route's path and of its query, together. */
export type Input<E> = InputAt<E, "params"> & Named<InputAt<E, "query">>;
export type Body<E> = InputAt<E, "body"> & object;
export type Reply<E extends Endpoint> = Replies[E];
export type Item<E extends List> = Reply<E>["items"][number];

export interface ApiRequest {
  method: Method;
  path: string;
  query: Query;
  body?: object | undefined;
  /** It changes nothing, and so is safe to repeat. */
  isRead: boolean;
}

/** Sends a request and gives the JSON of its reply, or throws an error that is worded for the user. */
export type Transport = (request: ApiRequest) => Promise<unknown>;

export class Api {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  get<E extends Get>(endpoint: E, input: Input<E>): Promise<Reply<E>> {
    return this.#call(endpoint, input, undefined, true);
  }

  /** For a check or a plan, which changes nothing unless its body says `apply`. */
  ask<E extends Ask>(endpoint: E, input: Input<E>, body: Body<E> & { apply?: boolean }): Promise<Reply<E>> {
    return this.#call(endpoint, input, body, !body.apply);
  }

  write<E extends Write>(
    endpoint: E,
    input: Input<E>,
    ...[body]: RouteAt<E> extends { body: unknown } ? [body: Body<E>] : []
  ): Promise<Reply<E>> {
    return this.#call(endpoint, input, body, false);
  }

  /** Yields each page's reply. `limit` is called before each request for the page size; 0 ends the paging. */
  async *replies<E extends Paged>(
    endpoint: E,
    input: Input<E>,
    limit = (): number => 1000,
  ): AsyncGenerator<Reply<E>> {
    let cursor: string | undefined;
    do {
      const reply: Reply<E> = await this.get(endpoint, { ...input, limit: limit(), cursor });
      yield reply;
      cursor = reply.nextCursor;
    } while (cursor && limit() > 0);
  }

  /** Every page's reply. */
  async all<E extends Paged>(endpoint: E, input: Input<E>): Promise<Reply<E>[]> {
    const replies: Reply<E>[] = [];
    for await (const reply of this.replies(endpoint, input)) replies.push(reply);
    return replies;
  }

  async #call<E extends Endpoint>(
    endpoint: E,
    input: object,
    body: object | undefined,
    isRead: boolean,
  ): Promise<Reply<E>> {
    const { method, path: template } = split(endpoint);
    const query: Query = { ...input };
    const path = template.replace(/{(\w+)}/g, (_, name: string) => {
      const value = encodeURIComponent(String(query[name]));
      delete query[name];
      return value;
    });
    // The server's handlers are held to the same declaration, so this is the one place that trusts a reply.
    return (await this.#transport({ method, path, query, body, isRead })) as Reply<E>;
  }
}
