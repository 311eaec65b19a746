import { once } from "node:events";
import type { Server, ServerResponse } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { codeOf, InputError } from "#core/errors";

export interface Listener {
  url: string;
  /** Stops listening, and answers the requests under way until `cutOff` aborts. */
  finish(cutOff: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** Starts the server, by default on loopback only. Port 0 takes any free port. */
export async function listen(server: Server, port = 0, host = "127.0.0.1"): Promise<Listener> {
  // Never close an idle connection, because closing it could race with the client's next request.
  server.keepAliveTimeout = 0;
  const underWay = new Set<ServerResponse>();
  server.on("request", (_, response) => underWay.add(response.on("close", () => underWay.delete(response))));
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const why = { EADDRINUSE: "is already in use", EACCES: "needs privileges" }[codeOf(error) ?? ""];
    throw new InputError(
      why
        ? `Port ${port} ${why}. Choose another with --port.`
        : `Cannot listen on ${host} (${codeOf(error)}). Give --host an address of this machine.`,
    );
  }
  const bound = server.address() as AddressInfo;
  // The addresses that stand for all of them cannot be connected to.
  const address = { "0.0.0.0": "127.0.0.1", "::": "::1" }[bound.address] ?? bound.address;
  return {
    url: `http://${isIPv6(address) ? `[${address}]` : address}:${bound.port}`,
    async finish(cutOff) {
      server.close();
      await Promise.allSettled([...underWay].map((response) => once(response, "close", { signal: cutOff })));
      server.closeAllConnections();
    },
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
