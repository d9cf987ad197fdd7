apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: friend-pairs
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: friendship
      topic: friendships
      format: avro
      schema: >-
        {"type": "record", "name": "Friendship", "fields": [
          {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
          {"name": "userId1", "type": "long"}, {"name": "userId2", "type": "long"}]}
      fields:
        low: "record.userId1 < record.userId2 ? record.userId1 : record.userId2"
        high: "record.userId1 < record.userId2 ? record.userId2 : record.userId1"
      time: { field: ts }
      dedupe: { by: [low, high] }
  output:
    topic: friend-pairs
    partitions: 1
    select:
      low: friendship.low
      high: friendship.high
