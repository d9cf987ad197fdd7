import { h, heading } from "./dom.ts";
import { count, countOf, rate } from "./format.ts";
import type { Figures, TopicView } from "./view.ts";

export function flow({ topics, operation, workers, output, rejects }: Figures): HTMLElement[] {
  const rejected = rejects.reasons.reduce((sum, reason) => sum + reason.count, 0);
  const diagram = h(
    ".flow",
    h(".column", ...topics.map(branch)),
    h(
      ".box.operation",
      h("strong", operation.name),
      ...operation.terms.map((term) => h("code", term)),
      workerNote(workers),
    ),
    h(".column", sink(output.topic, ...rowNotes(output)), sink(rejects.topic, countOf(rejected, "reject"))),
  );
  return [heading("Flow", "what became of every record"), diagram];
}

function branch({ topic, read, rate: perSecond, sources }: TopicView): HTMLElement {
  const box = h(".box", topicName(topic), h("small", `${count(read)} read · ${rate(perSecond)}`));
  return h(".branch", box, h(".column", ...sources.map(source)));
}

function source({ name, outcomes }: TopicView["sources"][number]): HTMLElement {
  const met = Object.entries(outcomes).filter(([, records]) => records > 0);
  const keys = met.map(([outcome, records]) => h(`small.key.${outcome}`, `${count(records)} ${outcome}`));
  const shares = met.map(([outcome, records]) => {
    const share = h(`span.${outcome}`);
    share.style.flexGrow = String(records);
    return share;
  });
  return h(".box.source", h("strong", name), h(".bar", ...shares), h("p", ...keys));
}

function workerNote({ count: all, ready, standbys, changingTo }: Figures["workers"]): HTMLElement {
  const notes = [
    ready === undefined
      ? `${countOf(all, "worker")}, not heard from`
      : `${ready} of ${countOf(all, "worker")} committing`,
    standbys > 0 && countOf(standbys, "standby"),
    changingTo !== undefined && (changingTo === all ? "changing its spec" : `rescaling to ${changingTo}`),
  ];
  return h(".faint", notes.filter(Boolean).join(", "));
}

function rowNotes({ rows, unsampled, filtered }: Figures["output"]): string[] {
  return [
    countOf(rows, "row"),
    ...(unsampled > 0 ? [`${countOf(unsampled, "negative")} sampled out`] : []),
    ...(filtered > 0 ? [`${count(filtered)} failed output.where`] : []),
  ];
}

function sink(topic: string | undefined, ...notes: string[]): HTMLElement {
  return h(".box.sink", topicName(topic), ...notes.map((note) => h("small", note)));
}

/** A long one breaks after a dot or an underscore, if it can. */
function topicName(topic = ""): HTMLElement {
  return h("strong", ...topic.split(/(?<=[._])/).flatMap((part) => [part, h("wbr")]));
}
