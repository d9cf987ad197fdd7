apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: daily-visitors-by-channel
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: visit
      topic: visits
      key: [channel]
      time: { field: ts }
  aggregate:
    window: { tumbling: 1d, timezone: Asia/Shanghai }
    emitEvery: 1m
    values:
      visitors: { distinct: deviceId }
      visits: { count: {} }
  output:
    topic: daily-visitors-by-channel
    partitions: 4
