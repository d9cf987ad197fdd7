apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: daily-visitors
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: visit
      topic: visits
      time: { field: ts }
  aggregate:
    window: { tumbling: 1d, timezone: Asia/Shanghai }
    emitEvery: 1m
    values:
      visitors: { distinct: deviceId }
      visits: { count: {} }
  output:
    topic: daily-visitors
    partitions: 1
