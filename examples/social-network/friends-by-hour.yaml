apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: friends-by-hour
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: pair
      topic: friend-pairs
      fields:
        hour: timestamp(int(record.time) / 1000).getHours("Europe/Rome")
      key: [hour]
      time: { field: time }
  aggregate:
    window: { tumbling: 1d, timezone: Europe/Rome }
    values:
      friendships: { count: {} }
  output:
    topic: friends-by-hour
    partitions: 1
