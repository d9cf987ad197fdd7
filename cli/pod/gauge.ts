import { Gauge, type Registry } from "prom-client";

export type Sample = readonly [value: number | undefined, labels?: Record<string, string>];

/** A gauge whose samples are taken at each scrape. One with no value is left out. */
export function addGauge(
  registry: Registry,
  definition: { name: string; help: string; labelNames?: readonly string[] },
  samples: () => Iterable<Sample>,
): void {
  new Gauge({
    ...definition,
    registers: [registry],
    collect(): void {
      this.reset();
      this.remove({});
      for (const [value, labels = {}] of samples()) if (Number.isFinite(value)) this.set(labels, value as number);
    },
  });
}
