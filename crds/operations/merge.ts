import { toMs } from "../duration.ts";
import type { Finding } from "../finding.ts";
import type { SourceSpec } from "../source.ts";
import type { OperationRules } from "./rules.ts";

/** In `output.select` of a job that only merges: the row's record, whichever source it came from. */
export const ANY_RECORD = "record";

export function mergeRules(sources: readonly SourceSpec[]): OperationRules {
  const names = sources.map(({ name }) => name);
  return { rowFields: [], records: [...names, ANY_RECORD], keyedBy: names, findings: [...checkMerge(sources)] };
}

function* checkMerge(sources: readonly SourceSpec[]): Iterable<Finding> {
  const first = sources.find(({ dedupe }) => dedupe);
  for (const [index, { name, dedupe }] of sources.entries()) {
    if (name === ANY_RECORD && sources.length > 1) {
      const message = `cannot be "${name}", which stands for any source's record in output.select. Choose another name.`;
      yield { path: ["sources", index, "name"], message };
    }
    if (!dedupe || !first?.dedupe) continue;
    if (dedupe.by.length === first.dedupe.by.length && toMs(dedupe.within) === toMs(first.dedupe.within)) continue;
    const remedy = "Merged sources are de-duplicated together: give both as many `by` fields and the same `within`.";
    yield { path: ["sources", index, "dedupe"], message: `differs from that of source "${first.name}". ${remedy}` };
  }
}
