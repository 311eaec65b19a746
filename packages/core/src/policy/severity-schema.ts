// Apart from severity.ts, which the dashboard uses without Zod.
import * as z from "zod";
import { SEVERITIES } from "./severity.ts";

export const severitySchema = z.enum(SEVERITIES);
