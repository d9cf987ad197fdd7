import { Presets, SingleBar } from "cli-progress";

/** Drains the steps, which count towards `total`, with a bar on a terminal that is gone afterwards. */
export async function withProgress(
  label: string,
  total: number | undefined,
  steps: AsyncIterable<number>,
  afterStep: () => Promise<void>,
): Promise<void> {
  const format = `${label} {bar} {percentage}%  {eta_formatted} left`;
  const options = {
    format,
    stream: process.stderr,
    clearOnComplete: true,
    linewrap: true,
    etaBuffer: 200,
    barsize: 30,
  };
  const bar = total && process.stderr.isTTY ? new SingleBar(options, Presets.shades_classic) : undefined;
  bar?.start(total ?? 0, 0);
  try {
    for await (const done of steps) {
      bar?.update(Math.min(done, total ?? 0));
      await afterStep();
    }
  } finally {
    bar?.stop();
  }
}
