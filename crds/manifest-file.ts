import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments } from "yaml";
import { messageOf, UsageError } from "../lib/base/errors.ts";
import { checkSpec } from "./check.ts";
import { explainIssues, valueAt } from "./explain.ts";
import { type Finding, formatFinding, type ManifestPath } from "./finding.ts";
import { KIND, type Manifest, manifestSchema } from "./manifest.ts";
import { type Excess, excessInText, excessOfAliases } from "./manifest-size.ts";

const MAX_FINDINGS_SHOWN = 50;

/** A manifest's text, parsed and checked. Every complaint is a UsageError that names the file and line. */
export class ManifestFile {
  readonly manifest: Manifest;
  private readonly name: string;
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(name: string, text: string) {
    this.name = name;
    this.refuseExcess(text, excessInText(text));
    this.document = this.findDocument(text);
    this.refuseExcess(text, excessOfAliases(this.document));
    const input = this.toPlain();
    const parsed = manifestSchema.safeParse(input);
    if (!parsed.success) throw this.refusal(explainIssues(parsed.error, manifestSchema, input));
    // zod drops this one name from a mapping without a word.
    const fields = parsed.data.spec.sources.map((_, index) => ["sources", index, "fields"]);
    const columns = ["labels", "features"].map((field) => ["join", "label", field]);
    const unusable = [["output", "select"], ["aggregate", "values"], ...columns, ...fields]
      .map((mapping) => [...mapping, "__proto__"])
      .filter((path) => valueAt(input, ["spec", ...path]) !== undefined);
    this.refuse(unusable.map((path) => ({ path, message: "is a reserved name. Use another." })));
    this.manifest = parsed.data;
    this.refuse(checkSpec(this.manifest.spec));
  }

  /** Throws if there are findings. Their paths start inside `spec`. */
  refuse(findings: readonly Finding[]): void {
    if (findings.length === 0) return;
    throw this.refusal(findings.map(({ path, message }) => ({ path: ["spec", ...path], message })));
  }

  private refuseExcess(text: string, excess: Excess | undefined): void {
    if (excess)
      throw new UsageError(`${this.name}:${text.slice(0, excess.offset).split("\n").length}: ${excess.message}`);
  }

  /** The job may share its file with other resources, such as its Secrets. */
  private findDocument(text: string): Document {
    const all = parseAllDocuments(text, {
      lineCounter: this.lines,
      prettyErrors: false,
      logLevel: "error",
      merge: true,
    });
    const [error] = all.flatMap(({ errors }) => errors);
    if (error) {
      const hint = "Check the indentation, and quote text that holds a colon or starts with a quote or bracket.";
      const { line } = this.lines.linePos(error.pos[0]);
      throw new UsageError(`${this.name}:${line}: this is not valid YAML. ${error.message}. ${hint}`);
    }
    const documents = all.filter(({ contents }) => isMap(contents));
    const jobs = documents.length > 1 ? documents.filter((document) => document.get("kind") === KIND) : documents;
    if (jobs.length === 1) return jobs[0] as Document;
    throw new UsageError(`${this.name} holds ${jobs.length} manifests of kind ${KIND}. Give a file with exactly one.`);
  }

  private toPlain(): unknown {
    try {
      // The aliases have been measured already, by a rule that a user can be told.
      return this.document.toJS({ maxAliasCount: -1 });
    } catch (error) {
      throw new UsageError(`${this.name}: ${messageOf(error)}. Write the values out in place of the YAML aliases.`);
    }
  }

  private refusal(findings: readonly Finding[]): UsageError {
    const lines = findings
      .slice(0, MAX_FINDINGS_SHOWN)
      .map(({ path, message }) => ({
        line: this.lineOf(path),
        text: formatFinding({ path: path[0] === "spec" && path.length > 1 ? path.slice(1) : path, message }),
      }))
      .sort((a, b) => a.line - b.line)
      .map(({ line, text }) => `${this.name}:${line}: ${text}`);
    if (findings.length > lines.length) lines.push(`${this.name}: and ${findings.length - lines.length} more.`);
    return new UsageError(lines);
  }

  /** The line of the field, or of its nearest parent that is written down. */
  private lineOf(path: ManifestPath): number {
    if (path.length === 0) return this.lines.linePos(this.document.contents?.range?.[0] ?? 0).line;
    const owner: unknown = this.document.getIn(path.slice(0, -1), true);
    const step = path.at(-1);
    const node = isMap(owner)
      ? owner.items.find(({ key }) => isScalar(key) && String(key.value) === step)?.key
      : isSeq(owner) && owner.items[Number(step)];
    return isNode(node) && node.range ? this.lines.linePos(node.range[0]).line : this.lineOf(path.slice(0, -1));
  }
}
