/** One figure for a monitoring system. A name that ends in `_total` counts up from the start of the process. */
export interface Measure {
  name: string;
  help: string;
  /** One value, or one for each value of a label. */
  value: number | { label: string; values: Record<string, number> };
}

/** Prometheus' text format: https://prometheus.io/docs/instrumenting/exposition_formats/ */
export function prometheusText(measures: Measure[]): string {
  const lines = measures.flatMap(({ help, name, value }) => [
    `# HELP aclwatch_${name} ${help}`,
    `# TYPE aclwatch_${name} ${name.endsWith("_total") ? "counter" : "gauge"}`,
    ...(typeof value === "number"
      ? [`aclwatch_${name} ${value}`]
      : Object.entries(value.values).map(
          ([key, each]) => `aclwatch_${name}{${value.label}="${escaped(key)}"} ${each}`,
        )),
  ]);
  return `${lines.join("\n")}\n`;
}

function escaped(text: string): string {
  return text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");
}
