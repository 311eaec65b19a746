export const UNDO_IS_OFF =
  "Undo is off. To turn it on, set `undo: { enabled: true }` in aclwatch.yaml, grant the scope " +
  "https://www.googleapis.com/auth/calendar.acls (`aclwatch doctor` says how), and deploy or restart.";

export const TRANSFER_IS_OFF =
  "Handing calendars over is off. Set `undo: { enabled: true, transfer: true }`, and grant the scope that `aclwatch doctor` names.";
