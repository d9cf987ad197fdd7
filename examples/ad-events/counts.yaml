apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: ad-counts
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: click
      topic: ad-events
      where: record.type == "click"
      key: [adId]
      time: { field: time }
    - name: impression
      topic: ad-events
      where: record.type == "impression"
      key: [adId]
      time: { field: time }
  time:
    outOfOrder: 1m
  aggregate:
    window: { tumbling: 1m }
    values:
      clicks: { count: {}, source: click }
      impressions: { count: {}, source: impression }
  output:
    topic: ad-counts
    partitions: 4
    select:
      adId: key[0]
      minute: window.start
      clicks: values.clicks
      impressions: values.impressions
