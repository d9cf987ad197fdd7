apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: ad-events
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: east
      topic: ad-events-east
      where: &valid record.adId != "" && record.type in ["click", "impression"] && record.receivedAt - record.ts <= 3600000
      time: { field: ts }
      dedupe: { by: [eventId], within: 1h }
    - name: west
      topic: ad-events-west
      where: *valid
      time: { field: ts }
      dedupe: { by: [eventId], within: 1h }
  output:
    topic: ad-events
    partitions: 4
    select:
      eventId: record.eventId
      type: record.type
      adId: record.adId
      userId: record.userId
