apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: top-users
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: post
      topic: posts
      format: avro
      schema: >-
        {"type": "record", "name": "Post", "fields": [
          {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
          {"name": "postId", "type": "long"}, {"name": "userId", "type": "long"},
          {"name": "text", "type": "string"}, {"name": "user", "type": "string"}]}
      key: [userId]
      time: { field: ts }
    - name: comment
      topic: comments
      format: avro
      schema: >-
        {"type": "record", "name": "Comment", "fields": [
          {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
          {"name": "commentId", "type": "long"}, {"name": "userId", "type": "long"},
          {"name": "text", "type": "string"}, {"name": "user", "type": "string"},
          {"name": "repliesTo", "type": ["null", "long"]}, {"name": "postId", "type": ["null", "long"]}]}
      key: [userId]
      time: { field: ts }
    - name: friendship
      topic: friendships
      format: avro
      schema: >-
        {"type": "record", "name": "Friendship", "fields": [
          {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
          {"name": "userId1", "type": "long"}, {"name": "userId2", "type": "long"}]}
      key: [userId1]
      time: { field: ts }
  aggregate:
    window: { tumbling: 1h, timezone: Europe/Rome }
    values:
      activity: { count: {} }
      posts: { count: {}, source: post }
      comments: { count: {}, source: comment }
      friendships: { count: {}, source: friendship }
    top: { by: activity, limit: 10 }
  output:
    topic: top-users
    partitions: 1
