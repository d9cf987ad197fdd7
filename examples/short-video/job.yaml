apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: short-video
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: impression
      topic: requests
      unnest: { field: items, as: item, index: position }
      id: [requestId, position]
      key: [userId, item.id]
      time: { field: ts }
      dedupe: { by: [requestId], within: 1h }
    - { name: like, topic: engagements, where: record.type == "like", key: [userId, itemId], time: { field: ts } }
    - { name: click, topic: engagements, where: record.type == "click", key: [userId, itemId], time: { field: ts } }
    - { name: beat, topic: engagements, where: record.type == "heartbeat", key: [userId, itemId], time: { field: ts } }
    - { name: purchase, topic: purchases, key: [userId, itemId], time: { field: ts } }
    - { name: profile, topic: pg.public.users, changelog: debezium, key: [id], keep: [interest, tier] }
    - { name: video, topic: videos, changelog: upsert, key: [id], time: { field: updatedAt }, keep: [topic, seconds] }
  join:
    label:
      events: impression
      after: 10m
      signals: [like]
      labels:
        click: { source: click, after: 1m }
        watchMs: { source: beat, sum: ms }
        purchase: { source: purchase, after: 24h, credit: last }
        spend: { source: purchase, after: 24h, credit: last, sum: cents }
      features:
        profile: { source: profile, key: [userId] }
        video: { source: video, key: [item.id] }
        userViews: { source: impression, key: [userId], over: 1h, count: {} }
        userClicks: { source: click, key: [userId], over: 1h, count: {} }
        videoViews: { source: impression, key: [item.id], over: 24h, count: {} }
        videoClicks: { source: click, key: [item.id], over: 24h, count: {} }
        lastItems: { source: click, key: [userId], over: 7d, last: itemId, limit: 5 }
      early: [10m]
      negatives: { rate: 0.25, of: [click, like, purchase] }
  output:
    topic: short-video-samples
