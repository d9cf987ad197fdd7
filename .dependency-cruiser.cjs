/** Imports run one way: cli → operator → worker → crds. */
const rule = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    rule("crds-stand-alone", { path: "^crds/" }, { path: "^(worker|operator|cli)/" }),
    rule("worker-is-below-operator", { path: "^worker/" }, { path: "^(operator|cli)/" }),
    rule("operator-is-below-cli", { path: "^operator/" }, { path: "^cli/" }),
    rule(
      "product-needs-no-tests",
      { path: "^(crds|worker|operator|cli)/" },
      { path: "^(test|bench|examples|scripts)/" },
    ),
    rule(
      "operator-sees-only-the-control-plane",
      { path: "^operator/" },
      { path: "^worker/", pathNot: "^worker/(kafka|checkpoint|control)/" },
    ),
    rule(
      "coordinator-knows-no-kubernetes",
      { path: "^operator/(coordinator|autoscale|local)/" },
      { path: "@kubernetes/|^operator/(kubernetes|reconcile|manifests)/" },
    ),
    rule("kafkajs-stays-behind-its-interface", { pathNot: "^worker/kafka/" }, { path: "node_modules/kafkajs/" }),
    rule(
      "engine-does-no-io",
      { path: "^worker/(engine|formats|state)/", pathNot: "^worker/state/rocks\\.ts$" },
      {
        path: [
          "^(node:)?(fs|net|tls|http|https|dns|child_process|timers|process)(/|$)",
          "^worker/(kafka|checkpoint|files|router|joiner|runtime)/",
          "^worker/state/rocks\\.ts$",
        ],
      },
    ),
    rule("no-cycles", {}, { circular: true, viaOnly: { dependencyTypesNot: ["type-only", "dynamic-import"] } }),
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
