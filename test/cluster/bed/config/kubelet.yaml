apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
failCgroupV1: false
cgroupDriver: cgroupfs
oomScoreAdj: 0
makeIPTablesUtilChains: false
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
volumePluginDir: /var/lib/flex
authentication: { x509: { clientCAFile: "@STATE@/pki/ca.crt" } }
clusterDNS: [10.244.0.1]
clusterDomain: cluster.local
resolvConf: ""
imageGCHighThresholdPercent: 100 # a collected image could never be pulled again
evictionHard: { memory.available: 100Mi, nodefs.available: 100Mi, imagefs.available: 100Mi }
