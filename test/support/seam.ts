// Stands between the handlers and an engine, to record each call and to inject faults. So one test serves both engines.

/** The calls that a handler makes, with names for their arguments. */
const CALLS = {
  table: {
    get: ["key"],
    getBatch: ["keys"],
    put: ["item", "condition"],
    remove: ["key", "revision"],
    writeBatch: ["writes"],
    query: ["query"],
    scan: ["prefixes", "start"],
  },
  queues: {
    send: ["queue", "message"],
    sendBatch: ["queue", "messages"],
    redeliverAfter: ["queue", "receipt", "wait"],
  },
};
const AGAIN = Symbol("again");

/**
 * Returns the engine's `table` and `queues`, watched. Each call is added to `calls` as `{ service, action, input,
 * output }`, and gets the first of the `faults` that matches, or else what `faults.improvise(call)` returns.
 *
 * A fault is `{ action, match, times, before, after, fail, retried, reply, input }`. `match` is tested on the input's
 * JSON. With `fail`, the call fails "before" or "after" it takes effect; with `retried` too, it is then made again, as
 * the AWS SDK does after a timeout. `reply(input, pass)` makes up the result, and `input` replaces the input.
 */
export function watched(engine, { calls, faults, onCall, around = (work) => work() }) {
  const watch = (service, action, names) => {
    const pass = (input) => engine[service][action](...names.map((name) => input[name]));
    const attempt = async (input) => {
      const call = { service, action, input };
      calls.push(call);
      onCall?.(call);
      const fault = faultFor(call, faults) ?? {};
      await fault.before?.(call);
      if (fault.fail !== "before") call.output = await (fault.reply ?? pass)(fault.input ?? input, pass);
      await fault.after?.(call);
      call.hasEnded = true;
      if (fault.fail && !fault.retried) throw new Error("Injected");
      return fault.fail ? AGAIN : call.output;
    };
    return async (...values) => {
      const input = Object.fromEntries(names.map((name, index) => [name, values[index]]));
      let result = AGAIN;
      while (result === AGAIN) result = await around(() => attempt(input));
      return result;
    };
  };
  const methodsOf = (service) =>
    Object.fromEntries(
      Object.entries(CALLS[service]).map(([action, names]) => [action, watch(service, action, names)]),
    );
  const nameOf = (...values) => engine.queues.nameOf(...values);
  return { table: methodsOf("table"), queues: { ...methodsOf("queues"), nameOf } };
}

/** The items that these calls are known to have stored with a put, in order. */
export function itemsPutBy(calls) {
  return calls.flatMap(({ action, input, output }) => (action === "put" && output ? input.item : []));
}

/** Takes one use of the first fault that matches the call. */
export function faultFor(call, faults) {
  const matches = ({ action = call.action, match, times = 1 }) =>
    times > 0 && action === call.action && (!match || match.test(JSON.stringify(call.input)));
  const waiting = faults.find(matches);
  if (waiting) Object.assign(waiting, { times: (waiting.times ?? 1) - 1, hasStruck: true });
  return waiting ?? faults.improvise?.(call);
}
