import type { Alert } from "#core/alerts/alert";
import { composeMessage } from "#core/alerts/compose-message";
import { isOwner, mailboxOf } from "#core/alerts/recipient";
import type { Config } from "#core/config/config";
import { iso } from "#core/time";
import { NO_LIMITS } from "#core/unknowns/unknown";
import { findAlert, listAlerts, retryAlert, sendSamples } from "#service/alerts/raise";
import { limitsOfDeliveries } from "#service/unknowns/cut";
import type { alertRoutes } from "../contract/alerts.ts";
import type { AlertView } from "../contract/replies/alerts.ts";
import type { Handlers } from "../http/handler.ts";
import { viewTime } from "../http/views.ts";

export const alertHandlers: Handlers<typeof alertRoutes> = {
  async listAlerts({ cursors, deps, query: { cursor, limit, state } }) {
    const limits = cursor ? NO_LIMITS : await limitsOfDeliveries(deps);
    return cursors.view(
      { ...(await listAlerts(deps, limit, cursors.read(), state)), ...limits },
      (alert) => deps.store.alerts.positionOf(alert),
      (alert) => viewAlert(alert, deps.config),
    );
  },

  async testAlerts({ body: { destination }, deps, record }) {
    const samples = await record({ detail: destination }, () => sendSamples(deps, destination));
    return { items: samples.map((alert) => viewAlert(alert, deps.config)) };
  },

  getAlert: async ({ deps, params }) => viewAlert(await findAlert(deps, params.id), deps.config),

  retryAlert: async ({ deps, params: { id }, record }) =>
    viewAlert(await record({ detail: id }, () => retryAlert(deps, id)), deps.config),
};

function viewAlert(alert: Alert, { alerts }: Config): AlertView {
  const { id, destination, event, state, attempts, createdAt, lastAttemptAt, nextAttemptAt, lastError } =
    alert;
  const { type, data } = event;
  return {
    id,
    destination,
    destinationType: alerts.find(({ name }) => name === destination)?.type ?? null,
    recipient: mailboxOf(alert.recipient) ?? null,
    toOwner: isOwner(alert.recipient),
    type,
    calendarId: "calendarId" in data ? data.calendarId : "",
    version: "version" in data ? data.version : null,
    severity: data.severity,
    summary: composeMessage(event, undefined).headline,
    state,
    attempts,
    createdAt: iso(createdAt),
    lastAttemptAt: viewTime(lastAttemptAt),
    nextAttemptAt: state === "pending" ? iso(nextAttemptAt) : null,
    lastError: lastError ?? null,
    foldedInto: alert.foldedInto ?? null,
  };
}
