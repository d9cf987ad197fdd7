apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: training-samples
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: view
      topic: views
      key: [userId, postId]
      time: { field: ts }
      dedupe: { by: [viewId], within: 10m }
    - name: like
      topic: engagements
      where: record.type == "LIKE"
      key: [userId, postId]
      time: { field: ts }
    - name: share
      topic: engagements
      where: record.type == "SHARE"
      key: [userId, postId]
      time: { field: ts }
    - name: comment
      topic: engagements
      where: record.type == "COMMENT"
      key: [userId, postId]
      time: { field: ts }
  join:
    label: { events: view, signals: [like, share, comment], after: 10m }
  output:
    topic: training-samples
    partitions: 12
    key: [view.userId]
  workers:
    replicas: 2
