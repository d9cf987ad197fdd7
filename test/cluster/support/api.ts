import { KubeConfig } from "@kubernetes/client-node";
import { Api } from "../../../operator/kubernetes/api.ts";
import { type Kind, pathOf } from "../../../operator/kubernetes/kinds.ts";
import { environment } from "./environment.ts";

export function loadConfig(): KubeConfig {
  const config = new KubeConfig();
  config.loadFromFile(environment.kubeconfig);
  return config;
}

/** For polling, which would cost a process each time through kubectl. What a user does goes through kubectl. */
export const api = new Api(loadConfig);

export async function list(kind: Kind, namespace: string, query: Record<string, string> = {}) {
  return (await api.call("GET", `${pathOf(kind, { namespace })}?${new URLSearchParams(query)}`)).items;
}
