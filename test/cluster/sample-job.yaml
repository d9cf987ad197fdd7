# Every part of a sample job: a list to unnest, labels with their own windows, two tables, and features on three keys.
apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata: { name: samples }
spec:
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
    - { name: profile, topic: pg.public.users, changelog: debezium, key: [id] }
    - { name: video, topic: videos, changelog: upsert, fields: { id: kafka.key }, key: [id] }
  join:
    label:
      events: impression
      after: 10m
      signals: [like]
      labels:
        click: { source: click, after: 1m }
        watchMs: { source: beat, sum: ms }
        spend: { source: purchase, after: 24h, credit: last, sum: cents }
      features:
        profile: { source: profile, key: [userId] }
        video: { source: video, key: [item.id] }
        clicks1h: { source: click, key: [userId], over: 1h, count: {} }
        views24h: { source: impression, key: [item.id], over: 24h, count: {} }
        lastItems: { source: click, key: [userId], over: 7d, last: itemId, limit: 50 }
      early: [10m]
      negatives: { rate: 0.1, of: [click, like, spend] }
  output:
    topic: samples
