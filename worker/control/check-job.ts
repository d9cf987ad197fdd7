import type { Finding } from "../../crds/finding.ts";
import type { Spec } from "../../crds/manifest.ts";
import { compileJob } from "../engine/job.ts";
import { rowShapeOf } from "../engine/rows/shape.ts";
import { checkFormats } from "../formats/check.ts";

/** The checks that need the worker's codecs: schemas, time zones and the like. For a spec that `checkSpec` accepts. */
export function checkEncodings(spec: Spec): Promise<Finding[]> {
  return checkFormats(spec, rowShapeOf(compileJob(spec)));
}
