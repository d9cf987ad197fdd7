apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: top-posts
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: comment
      topic: comments
      format: avro
      schema: >-
        {"type": "record", "name": "Comment", "fields": [
          {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
          {"name": "commentId", "type": "long"}, {"name": "userId", "type": "long"},
          {"name": "text", "type": "string"}, {"name": "user", "type": "string"},
          {"name": "repliesTo", "type": ["null", "long"]}, {"name": "postId", "type": ["null", "long"]}]}
      where: record.postId > 0
      key: [postId]
      time: { field: ts }
  aggregate:
    window: { tumbling: 1h, timezone: Europe/Rome }
    values:
      comments: { count: {} }
    top: { by: comments, limit: 10 }
  output:
    topic: top-posts
    partitions: 1
