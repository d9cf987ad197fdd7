---
apiVersion: v1
kind: PersistentVolume
metadata: { name: volume-@NUMBER@ }
spec:
  storageClassName: standard
  capacity: { storage: 100Gi }
  accessModes: [ReadWriteOnce]
  local: { path: /var/lib/volumes/@NUMBER@ }
  nodeAffinity:
    required:
      nodeSelectorTerms: [{ matchExpressions: [{ key: kubernetes.io/hostname, operator: In, values: [bed] }] }]
