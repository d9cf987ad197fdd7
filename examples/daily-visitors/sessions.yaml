apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: visit-sessions
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: visit
      topic: visits
      key: [deviceId]
      time: { field: ts }
  aggregate:
    window: { session: 30m }
    values:
      visits: { count: {} }
      pages: { distinct: page }
      watchedSeconds: { sum: watchedSeconds }
  output:
    topic: visit-sessions
    partitions: 4
