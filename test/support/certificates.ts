import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { isIP } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

/** Both as PEM text. */
export interface Identity {
  readonly cert: string;
  readonly key: string;
}

export interface Certificates {
  readonly ca: string;
  readonly server: Identity;
  /** Its subject is CN=client. */
  readonly client: Identity;
}

const NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"];

/** A new authority, with a certificate for a server at the host and one for a client. */
export async function makeCertificates(host: string): Promise<Certificates> {
  const folder = await mkdtemp(join(tmpdir(), "streamjoin-certificates-"));
  const openssl = (...args: string[]): Promise<unknown> => promisify(execFile)("openssl", args, { cwd: folder });
  const read = (file: string): Promise<string> => readFile(join(folder, file), "utf8");
  const issue = async (name: string): Promise<Identity> => {
    await openssl("req", ...NEW_KEY, "-subj", `/CN=${name}`, "-keyout", "key.pem", "-out", "request.pem");
    const signer = ["-CA", "ca.pem", "-CAkey", "ca-key.pem", "-CAcreateserial"];
    await openssl("x509", "-req", "-in", "request.pem", ...signer, "-extfile", "names", "-out", "cert.pem");
    return { cert: await read("cert.pem"), key: await read("key.pem") };
  };
  try {
    await writeFile(join(folder, "names"), `subjectAltName=${isIP(host) ? "IP" : "DNS"}:${host}\n`);
    await openssl("req", "-x509", ...NEW_KEY, "-subj", "/CN=authority", "-keyout", "ca-key.pem", "-out", "ca.pem");
    return { ca: await read("ca.pem"), server: await issue("server"), client: await issue("client") };
  } finally {
    await rm(folder, { recursive: true });
  }
}
