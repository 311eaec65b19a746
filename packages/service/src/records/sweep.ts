import type { Storage } from "../dependencies.ts";

/** Has the next tick begin a sweep, as if the settings had changed. */
export function restartSweep({ store }: Storage): Promise<void> {
  return store.progress.save("sweep", { settings: "", configured: 0, done: false });
}
