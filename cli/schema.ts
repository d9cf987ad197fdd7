import { Command } from "commander";
import { type RegistryFlags, withRegistry, withRegistryFlags } from "./options.ts";

export function schemaCommand(): Command {
  const command = new Command("schema")
    .summary("print the Avro schema of a job's rows")
    .description("Print the Avro schema that a job would give its rows if it started now. Nothing is registered.")
    .argument("<manifest>", "the job's manifest");
  return withRegistryFlags(command).action(async (path: string, flags: RegistryFlags) => {
    const [{ loadManifest }, { compileJob }, { rowShapeOf }, { localRowSchema }] = await Promise.all([
      import("./load-manifest.ts"),
      import("../worker/engine/job.ts"),
      import("../worker/engine/rows/shape.ts"),
      import("../worker/registry/local.ts"),
    ]);
    const spec = await withRegistry((await loadManifest(path)).spec, flags);
    console.log(await localRowSchema(spec, rowShapeOf(compileJob(spec))));
  });
}
