import { laneOf, ticketOf } from "#core/alerts/ticket";

/**
 * Watches for a breach of guarantee 15: a lane sends a lesser message, although a critical alert was in its line, and
 * ready, from before the invocation began. Call `look` as one begins, and pass its result to the invocation.
 */
export function watchTheLine({ now, store }, platform) {
  const criticalFor = async (destination) => {
    const tickets = await Array.fromAsync((await store.outboxes.read(destination)).inLine());
    return tickets.filter(({ severity }) => severity === "critical");
  };
  /** An alert that waits for its retry holds back the others about the same subject. */
  const readyAmong = async (tickets, since) => {
    const alerts = await store.alerts.getMany(tickets.map(({ alertId }) => alertId));
    return tickets.filter(
      ({ alertId, subject }) =>
        alerts.some(({ attempts, id, state }) => id === alertId && state === "pending" && attempts === 0) &&
        tickets.every((other) => other.subject !== subject || other.nextAttemptAt <= since),
    );
  };
  /** `contests` counts the critical messages that went while a lesser alert was waiting. `stale` has each alert that was the first to be sent after a stall. */
  const self = { overtaken: [], contests: 0, stale: new Set() };
  platform.onCall = async (invocation, { destination, parcel } = {}) => {
    if (!parcel) return;
    const { before, hasWoken } = invocation;
    if (hasWoken) self.stale.add(parcel.id);
    invocation.hasWoken = false;
    if (parcel.message.severity === "critical") {
      const all = await Array.fromAsync((await store.outboxes.read(destination.name)).inLine());
      self.contests += all.some(({ severity }) => severity !== "critical");
      return;
    }
    const sent = ticketOf(await store.alerts.get(parcel.id));
    const waiting = await criticalFor(destination.name);
    // A subject's older alerts go just before its critical one.
    if ([...before.all, ...waiting].some(({ subject }) => subject === sent.subject)) return;
    const isOvertaken = (ticket) =>
      laneOf(ticket, destination.type) === laneOf(sent, destination.type) &&
      before.ready.some(({ alertId }) => alertId === ticket.alertId);
    self.overtaken.push(...(await readyAmong(waiting, before.at)).filter(isOvertaken));
  };
  const look = async () => {
    const lines = [await criticalFor("siem"), await criticalFor("slack")];
    const ready = await Promise.all(lines.map((line) => readyAmong(line, now())));
    return { before: { at: now(), all: lines.flat(), ready: ready.flat() } };
  };
  return Object.assign(self, { look });
}
