# Likes in CI&T's DeskDrop log, which holds views and engagements in one file.
apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: deskdrop-samples
spec:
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
  join:
    label: { events: view, signals: [like], after: 10m }
  output:
    key: [view.personId]
