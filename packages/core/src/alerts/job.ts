import * as z from "zod";

const alertId = z.string().min(1).max(100);

/** A request to send what is waiting in one lane of a destination's outbox. */
const laneJobSchema = z.object({
  destination: z.string().min(1).max(64),
  recipient: z.string().max(300).optional(),
  lane: z.int().min(0),
  /** The alert that has just been added. Reading it along with the outbox saves a round trip. */
  alertId: alertId.optional(),
  /** Makes the job a timer, which waits outside the lane until then and so holds nothing up. */
  wakeAt: z.number().optional(),
});
export type LaneJob = z.infer<typeof laneJobSchema>;

/** A job with only an alert's id, which an earlier release may have left in the queue, adds it to the outbox. */
export const alertJobSchema = z.union([laneJobSchema, z.object({ alertId })]);
export type AlertJob = z.infer<typeof alertJobSchema>;
