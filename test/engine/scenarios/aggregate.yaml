name: a window holds its start and not its end, sums keep every digit, and missing values are skipped
spec:
  sources: [{ name: sale, topic: sales, key: [k], time: { field: t } }]
  time: { outOfOrder: 10ms }
  aggregate:
    window: { tumbling: 1s }
    values: { n: { count: {} }, sum: { sum: v }, max: { max: v }, avg: { avg: v }, ids: { distinct: v } }
records:
  - sales: { k: a, t: 1000, v: 0.1 }
  - sales: { k: a, t: 1500, v: "0.2" }
  - sales: { k: a, t: 1999 }
  - sales: '{"k":"a","t":2000,"v":9007199254740993}'
  - sales: '{"k":"a","t":2001,"v":9007199254740992}'
  - sales: { k: a, t: 2002, v: many }
  - sales: { k: 42, t: 3000, v: null }
texts:
  - '{"id":"1000/a","time":2000,"window":{"start":1000,"end":2000},"key":["a"],"values":{"n":3,"sum":0.3,"max":0.2,"avg":0.15,"ids":2},"final":true}'
  - '{"id":"2000/a","time":3000,"window":{"start":2000,"end":3000},"key":["a"],"values":{"n":2,"sum":18014398509481985,"max":9007199254740993,"avg":9007199254740992,"ids":2},"final":true}'
  - '{"id":"3000/42","time":4000,"window":{"start":3000,"end":4000},"key":["42"],"values":{"n":1,"sum":null,"max":null,"avg":null,"ids":0},"final":true}'
rejects: [{ reason: malformed, offset: 5 }]
---
name: a record behind its watermark counts in just the sliding windows that were still open
spec:
  aggregate: { window: { sliding: 2s, every: 1s }, values: { n: { count: {} } } }
records:
  - sales: { k: a, t: 2010 }
  - sales: { k: b, t: 1500 }
  - sales: { k: b, t: 999 }
rows: [{ id: 1000/a }, { id: 1000/b }, { id: 2000/a }]
rejects: [{ reason: late, offset: 2 }]
---
name: early rows come at each tick after a change, through allowedLateness, and share the final row's id
spec:
  aggregate: { window: { tumbling: 1s }, emitEvery: 500ms, allowedLateness: 1s, values: { n: { count: {} } } }
records:
  - sales: { k: a, t: 1100 }
  - sales: { k: b, t: 2110 }
  - sales: { k: a, t: 1900 }
rows:
  - { id: 1000/a, revision: 1, values: { n: 1 }, final: false }
  - { id: 1000/a, revision: 2, values: { n: 2 }, final: false }
  - { id: 1000/a, revision: 3, values: { n: 2 }, final: true }
  - { id: 2000/b, final: false }
  - { id: 2000/b, final: true }
---
name: a ranking puts the largest first and breaks ties by key
spec:
  aggregate: { window: { unbounded: true }, values: { v: { sum: v } }, top: { by: v, limit: 2 } }
records:
  - sales/0: { k: c, t: 1, v: 5 }
  - sales/1: { k: b, t: 2, v: 5 }
  - sales/0: { k: a, t: 3, v: 4 }
  - sales/1: { k: a, t: 4, v: 6 }
texts:
  - '{"id":"all","time":4,"window":{"start":null,"end":null},"top":[{"key":["a"],"values":{"v":10}},{"key":["b"],"values":{"v":5}}],"final":true}'
---
name: a record bridges two stretches into one session, and one a whole gap later starts the next
spec:
  aggregate: { window: { session: 100ms }, values: { n: { count: {} } } }
records:
  - sales/0: { k: a, t: 1000 }
  - sales/0: { k: a, t: 1150 }
  - sales/1: { k: a, t: 1090 }
  - sales/1: { k: a, t: 1250 }
rows:
  - { window: { start: 1000, end: 1250 }, values: { n: 3 } }
  - { window: { start: 1250, end: 1350 }, values: { n: 1 } }
---
name: a day lasts 23 hours when the clocks go forward, and 25 when they go back
spec:
  sources: [{ name: sale, topic: sales, time: { field: t } }]
  aggregate: { window: { tumbling: 1d, timezone: Europe/Rome }, values: { n: { count: {} } } }
records:
  - sales: { t: "2025-03-30T00:00:00+01:00" }
  - sales: { t: "2025-03-30T23:59:59+02:00" }
  - sales: { t: "2025-10-26T00:00:00+02:00" }
  - sales: { t: "2025-10-26T23:59:59+01:00" }
rows:
  - { window: { start: 1743289200000, end: 1743372000000 }, key: [], values: { n: 2 } }
  - { window: { start: 1761429600000, end: 1761519600000 }, key: [], values: { n: 2 } }
---
name: a day whose midnight is skipped starts when the clocks jump
spec:
  aggregate: { window: { tumbling: 1d, timezone: America/Sao_Paulo }, values: { n: { count: {} } } }
records:
  - sales: { t: "2018-11-03T23:59:59-03:00" }
  - sales: { t: "2018-11-04T01:00:00-02:00" }
rows: [{ window: { end: 1541300400000 } }, { window: { start: 1541300400000, end: 1541383200000 } }]
---
name: hours follow a zone's half-hour offset, and the hour that is repeated is two windows
spec:
  aggregate: { window: { tumbling: 1h, timezone: America/St_Johns }, values: { n: { count: {} } } }
records:
  - sales: { t: "2025-11-02T01:10:00-02:30" }
  - sales: { t: "2025-11-02T01:10:00-03:30" }
rows: [{ window: { start: 1762054200000 } }, { window: { start: 1762057800000, end: 1762061400000 } }]
---
name: first and last go by time and not by arrival, skip what is missing, and copy values as they are written
spec:
  sources: [{ name: sale, topic: sales, key: [k], time: { field: t } }]
  time: { outOfOrder: 1s }
  aggregate:
    window: { tumbling: 1s }
    values: { a: { first: v }, z: { last: v }, as: { first: v, limit: 2 }, zs: { last: v, limit: 3 } }
records:
  - sales: '{"k":"a","t":1500,"v":{"é": [1.50]}}'
  - sales: '{"k":"a","t":1700,"v":9007199254740993}'
  - sales: '{"k":"a","t":1100,"v":"\u00e9"}'
  - sales: { k: a, t: 1200, v: false }
  - sales: { k: a, t: 1000, v: null }
  - sales: { k: a, t: 1999 }
  - sales: { k: a, t: 2000 }
texts:
  - '{"id":"1000/a","time":2000,"window":{"start":1000,"end":2000},"key":["a"],"values":{"a":"\u00e9","z":9007199254740993,"as":["\u00e9",false],"zs":[9007199254740993,{"é": [1.50]},false]},"final":true}'
  - '{"id":"2000/a","time":3000,"window":{"start":2000,"end":3000},"key":["a"],"values":{"a":null,"z":null,"as":[],"zs":[]},"final":true}'
---
name: values of one time order by source, id, partition, offset and element
spec:
  sources:
    - { name: order, topic: orders, id: [n], time: { field: t } }
    - { name: cart, topic: carts, unnest: { field: vs, as: v }, time: { field: t } }
  aggregate: { window: { session: 1s }, values: { all: { first: v, limit: 9 }, newest: { last: v, limit: 2 } } }
records:
  - carts/1: { t: 1000, vs: [g] }
  - carts: { t: 1000, vs: [d, e] }
  - carts: { t: 1000, vs: [f] }
  - orders: { t: 1000, n: 10, v: c }
  - orders/1: { t: 1000, n: 9, v: b }
  - orders/1: { t: 1000, n: 2, v: a }
rows: [{ values: { all: [a, b, c, d, e, f, g], newest: [g, f] } }]
---
name: a sliding window's first value is the next one once the oldest has left, and a ranking has each key's own
spec:
  sources: [{ name: sale, topic: sales, key: [k], time: { field: t } }]
  aggregate:
    window: { sliding: 2s, every: 1s }
    values: { n: { count: {} }, a: { first: v }, zs: { last: v, limit: 2 } }
    top: { by: n, limit: 1 }
records:
  - sales: { k: a, t: 1100, v: 1 }
  - sales: { k: a, t: 1200, v: 2 }
  - sales: { k: a, t: 2100, v: 3 }
  - sales: { k: b, t: 3100, v: 4 }
rows:
  - { id: "0", top: [{ key: [a], values: { a: 1, zs: [2, 1] } }] }
  - { id: "1000", top: [{ key: [a], values: { a: 1, zs: [3, 2] } }] }
  - { id: "2000", top: [{ key: [a], values: { a: 3, zs: [3] } }] }
  - { id: "3000", top: [{ key: [b], values: { a: 4, zs: [4] } }] }
