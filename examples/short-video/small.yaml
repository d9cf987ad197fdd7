apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata: { name: samples }
spec:
  kafka: { brokers: [kafka:9092] }
  sources:
    - { name: view, topic: requests, unnest: { field: items, as: item }, key: [userId, item.id], time: { field: ts } }
    - { name: click, topic: engagements, where: record.type == "click", key: [userId, itemId], time: { field: ts } }
    - { name: beat, topic: engagements, where: record.type == "heartbeat", key: [userId, itemId], time: { field: ts } }
    - { name: profile, topic: pg.public.users, changelog: debezium, key: [id] }
  join:
    label:
      events: view
      labels: # what followed the view
        click: { source: click, after: 1m }
        watchMs: { source: beat, after: 10m, sum: ms }
      features: # what was known just before it
        profile: { source: profile, key: [userId] }
        views24h: { source: view, key: [item.id], over: 24h, count: {} }
        lastItems: { source: click, key: [userId], over: 7d, last: itemId, limit: 3 }
  output: { topic: samples }
