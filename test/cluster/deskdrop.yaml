apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: deskdrop
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: view
      topic: interactions
      where: record.eventType == "VIEW"
      key: [personId, contentId]
      time: { field: timestamp, unit: s }
    - name: like
      topic: interactions
      where: record.eventType == "LIKE"
      key: [personId, contentId]
      time: { field: timestamp, unit: s }
    - name: bookmark
      topic: interactions
      where: record.eventType == "BOOKMARK"
      key: [personId, contentId]
      time: { field: timestamp, unit: s }
  join:
    label: { events: view, signals: [like, bookmark], after: 10m }
  output:
    topic: deskdrop-samples
    key: [view.personId]
  workers:
    replicas: 2
    resources:
      requests: { cpu: 50m }
      limits: { memory: 512Mi }
