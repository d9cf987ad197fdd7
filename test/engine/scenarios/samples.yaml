name: a request's item gets its labels and features in an early row, and a final one when a purchase changes them
spec:
  sources:
    - name: impression
      topic: requests
      unnest: { field: items, as: item, index: position }
      id: [requestId, position]
      key: [userId, item.id]
      time: { field: ts }
      dedupe: { by: [requestId], within: 1h }
    - { name: like, topic: acts, where: record.type == "like", key: [userId, itemId], time: { field: ts } }
    - { name: click, topic: acts, where: record.type == "click", key: [userId, itemId], time: { field: ts } }
    - { name: beat, topic: acts, where: record.type == "heartbeat", key: [userId, itemId], time: { field: ts } }
    - { name: purchase, topic: purchases, key: [userId, itemId], time: { field: ts } }
    - { name: profile, topic: users, changelog: upsert, key: [id] }
    - { name: video, topic: videos, changelog: upsert, key: [id] }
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
records:
  - users: { id: 7, tier: 2 }
  - acts: { type: click, userId: 7, itemId: 17, ts: 100 }
  - acts: { type: click, userId: 7, itemId: 40, ts: 200 }
  - requests: { requestId: 88, userId: 7, ts: 1000, items: [{ id: 42 }] }
  - requests: { requestId: 88, userId: 7, ts: 1001, items: [{ id: 42 }] }
  - acts: { type: click, userId: 7, itemId: 42, ts: 1000 }
  - acts: { type: heartbeat, userId: 7, itemId: 42, ms: 14200, ts: 2000 }
  - purchases: { userId: 7, itemId: 42, cents: 1999, ts: 3600000 }
texts:
  - '{"id":"88/0","time":1000,"revision":1,"final":false,"changed":["click","watchMs"],"weight":1,"negativeRate":0.1,"impression":{"requestId":88,"userId":7,"ts":1000,"item":{"id":42},"position":0},"labels":{"like":0,"click":1,"spend":0,"watchMs":14200},"features":{"clicks1h":2,"lastItems":[40,17],"profile":{"id":7,"tier":2},"video":null,"views24h":0}}'
  - '{"id":"88/0","time":1000,"revision":2,"final":true,"changed":["spend"],"weight":1,"negativeRate":0.1,"impression":{"requestId":88,"userId":7,"ts":1000,"item":{"id":42},"position":0},"labels":{"like":0,"click":1,"spend":1999,"watchMs":14200},"features":{"clicks1h":2,"lastItems":[40,17],"profile":{"id":7,"tier":2},"video":null,"views24h":0}}'
---
name: functions skip nulls, have their empty values over nothing, and refuse a record whose number is none
spec:
  sources:
    - { name: view, topic: views, key: [k], time: { field: t } }
    - { name: buy, topic: buys, key: [k], time: { field: t } }
  time: { outOfOrder: 10ms }
  join:
    label:
      events: view
      after: 100ms
      labels:
        a: { source: buy, count: {} }
        b: { source: buy, sum: x }
        c: { source: buy, min: x }
        d: { source: buy, max: x }
        e: { source: buy, avg: x }
        f: { source: buy, distinct: x }
        g: { source: buy, first: x }
        h: { source: buy, last: x, limit: 2 }
  output: { select: { is: labels } }
records:
  - views: { k: a, t: 1000 }
  - views: { k: b, t: 1001 }
  - buys: { k: a, t: 1000, x: null }
  - buys: { k: a, t: 1001, x: 0.2 }
  - buys: { k: a, t: 1002, x: free }
  - buys: { k: a, t: 1100, x: 0.1 }
  - buys: { k: a, t: 1101, x: 5 }
texts:
  - '{"id":"0-0","time":1000,"is":{"a":3,"b":0.3,"c":0.1,"d":0.2,"e":0.15,"f":2,"g":0.2,"h":[0.1,0.2]}}'
  - '{"id":"0-1","time":1001,"is":{"a":0,"b":0,"c":null,"d":null,"e":null,"f":0,"g":null,"h":[]}}'
rejects: [{ reason: malformed, source: buy, offset: 2 }]
---
name: credit goes to the latest event at or before a record, or else to the last of the first after it
spec:
  join:
    {
      label:
        { events: view, labels: { won: { source: buy, after: 50ms, before: 20ms, credit: last, first: t, limit: 9 } } },
    }
records:
  - buys: { k: a, t: 980 }
  - views: { k: a, t: 1000 }
  - views: { k: a, t: 1000 }
  - buys: { k: a, t: 1029 }
  - views: { k: a, t: 1030 }
  - buys: { k: a, t: 1030 }
texts:
  - '{"id":"0-0","time":1000,"is":{"won":[]}}'
  - '{"id":"0-1","time":1000,"is":{"won":[980,1029]}}'
  - '{"id":"0-2","time":1030,"is":{"won":[1030]}}'
---
name: an early row comes first and then on a change, and a record behind its watermark counts in the later rows
spec:
  join: { label: { events: view, labels: { buys: { source: buy, after: 100ms, count: {} } }, early: [0s, 20ms, 60ms] } }
  output: {}
records:
  - views: { k: a, t: 1000 }
  - buys: { k: other, t: 1040 }
  - buys: { k: a, t: 1010 }
  - views: { k: a, t: 989 }
texts:
  - '{"id":"0-0","time":1000,"revision":1,"final":false,"changed":[],"view":{"k":"a","t":1000},"labels":{"buys":0}}'
  - '{"id":"0-0","time":1000,"revision":2,"final":false,"changed":["buys"],"view":{"k":"a","t":1000},"labels":{"buys":1}}'
  - '{"id":"0-0","time":1000,"revision":3,"final":true,"changed":[],"view":{"k":"a","t":1000},"labels":{"buys":1}}'
rejects: [{ reason: late, source: view, offset: 1 }]
---
name: a feature ends just before its event, a null key matches nothing, and a late event still counts for others
spec:
  join:
    label:
      events: view
      features:
        latest: { source: buy, key: [shop], sourceKey: [k], delay: 5ms }
        views: { source: view, over: 50ms, count: {} }
records:
  - buys: { k: s, t: 994 }
  - buys: { k: s, t: 995 }
  - views: { k: a, t: 1000, shop: s }
  - views: { k: a, t: 980 }
  - views: { k: a, t: 1030, shop: null }
  - views: { k: a, t: 1031, shop: s }
texts:
  - '{"id":"0-0","time":1000,"view":{"k":"a","t":1000,"shop":"s"},"features":{"latest":{"k":"s","t":994},"views":1}}'
  - '{"id":"0-2","time":1030,"view":{"k":"a","t":1030,"shop":null},"features":{"latest":null,"views":2}}'
  - '{"id":"0-3","time":1031,"view":{"k":"a","t":1031,"shop":"s"},"features":{"latest":{"k":"s","t":995},"views":2}}'
rejects: [{ reason: late, source: view, offset: 1 }]
---
name: a table's version holds from its own time, and a tombstone ends it
spec:
  sources:
    - { name: view, topic: views, key: [k], time: { field: t } }
    - { name: user, topic: users, changelog: upsert, key: [k], time: { field: t }, keep: [tier] }
  join: { label: { events: view, features: { user: { source: user } } } }
  output: { select: { user: features.user } }
records:
  - users: { k: a, t: 1000, tier: 1 }
  - users: { $tombstone: a, at: 1002 }
  - views: { k: a, t: 999 }
  - views: { k: a, t: 1000 }
  - views: { k: a, t: 1002 }
texts:
  - '{"id":"0-0","time":999,"user":null}'
  - '{"id":"0-1","time":1000,"user":{"tier":1}}'
  - '{"id":"0-2","time":1002,"user":null}'
---
name: a negative is written with its weight if its hash is below the rate, and a row that was left out has a revision
spec:
  sources:
    - { name: view, topic: views, key: [k], time: { field: t } }
    - { name: buy, topic: buys, key: [k], time: { field: t } }
  join: { label: { events: view, signals: [buy], after: 100ms, early: [0s], negatives: { rate: 0.5 } } }
  output: { select: { revision: revision, weight: weight, buy: labels.buy } }
records:
  - views: { k: a, t: 1000 } # hash 0.38
  - views: { k: b, t: 1000 } # hash 0.81
  - buys: { k: b, t: 1050 }
texts:
  - '{"id":"0-0","time":1000,"revision":1,"weight":2,"buy":0}'
  - '{"id":"0-0","time":1000,"revision":2,"weight":2,"buy":0}'
  - '{"id":"0-1","time":1000,"revision":2,"weight":1,"buy":1}'
