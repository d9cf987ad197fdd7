import { randomBytes } from "node:crypto";
import { type Broker, type BrokerOptions, startBroker } from "./broker.ts";
import type { Properties } from "./broker-properties.ts";
import { type Certificates, makeCertificates } from "./certificates.ts";

export interface Login {
  readonly username: string;
  readonly password: string;
}

export interface SecuredBroker {
  /** Its `address` is a plaintext listener with every right, for setting up and checking. */
  readonly broker: Broker;
  /** Both SASL listeners offer PLAIN, SCRAM-SHA-256 and SCRAM-SHA-512. */
  readonly addresses: { tls: string; mutualTls: string; sasl: string; saslTls: string };
  readonly certificates: Certificates;
  /** May do anything, as may the client certificate. */
  readonly user: Login;
  /** Can log in, and is denied everything. */
  readonly guest: Login;
}

const PROTOCOLS = { TLS: "SSL", MTLS: "SSL", SASL: "SASL_PLAINTEXT", SASLTLS: "SASL_SSL" };
const SCRAM_MECHANISMS = ["SCRAM-SHA-256", "SCRAM-SHA-512"];

/** A broker with an authorizer, and a listener for each way in. Needs `openssl`. */
export async function startSecuredBroker(
  options: Pick<BrokerOptions, "host" | "properties"> = {},
): Promise<SecuredBroker> {
  const certificates = await makeCertificates(options.host ?? "127.0.0.1");
  const user = { username: "joiner", password: randomBytes(12).toString("hex") };
  const guest = { username: "guest", password: randomBytes(12).toString("hex") };
  const protocols = Object.entries({ ...PROTOCOLS, PLAINTEXT: "PLAINTEXT", CONTROLLER: "PLAINTEXT" });
  const broker = await startBroker({
    ...options,
    listeners: Object.keys(PROTOCOLS),
    formatArguments: SCRAM_MECHANISMS.flatMap((mechanism) =>
      [user, guest].flatMap((login) => [
        "--add-scram",
        `${mechanism}=[name=${login.username},password=${login.password}]`,
      ]),
    ),
    properties: {
      "listener.security.protocol.map": protocols.map((pair) => pair.join(":")).join(","),
      "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
      "super.users": `User:ANONYMOUS;User:CN=client;User:${user.username}`,
      ...tlsProperties(certificates),
      ...saslProperties([user, guest]),
      ...options.properties,
    },
  });
  const addresses = {
    tls: broker.addressOf("TLS"),
    mutualTls: broker.addressOf("MTLS"),
    sasl: broker.addressOf("SASL"),
    saslTls: broker.addressOf("SASLTLS"),
  };
  return { broker, addresses, certificates, user, guest };
}

function tlsProperties({ ca, server }: Certificates): Properties {
  return {
    "ssl.keystore.type": "PEM",
    "ssl.keystore.key": server.key,
    "ssl.keystore.certificate.chain": server.cert,
    "ssl.truststore.type": "PEM",
    "ssl.truststore.certificates": ca,
    "listener.name.mtls.ssl.client.auth": "required",
  };
}

function saslProperties(logins: readonly Login[]): Properties {
  const users = logins.map(({ username, password }) => `user_${username}="${password}"`).join(" ");
  const modules = {
    plain: `org.apache.kafka.common.security.plain.PlainLoginModule required ${users};`,
    "scram-sha-256": "org.apache.kafka.common.security.scram.ScramLoginModule required;",
    "scram-sha-512": "org.apache.kafka.common.security.scram.ScramLoginModule required;",
  };
  const configs = ["sasl", "sasltls"].flatMap((listener) =>
    Object.entries(modules).map(([mechanism, module]) => [
      `listener.name.${listener}.${mechanism}.sasl.jaas.config`,
      module,
    ]),
  );
  return { "sasl.enabled.mechanisms": ["PLAIN", ...SCRAM_MECHANISMS].join(","), ...Object.fromEntries(configs) };
}
