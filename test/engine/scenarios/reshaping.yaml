name: unnest gives a record for each element, none for an empty list, and a reject for what is no list
spec:
  sources: [{ name: order, topic: orders, time: { field: t }, unnest: { field: cart.lines, as: line, index: n } }]
records:
  - orders: { t: 1, cart: { lines: [a, [b, c], null], shop: 7 } }
  - orders: { t: 2, cart: { lines: [] } }
  - orders: { t: 3 }
  - orders: { t: 4, cart: { lines: a } }
rows:
  - { id: order-0-0-0, order: { t: 1, cart: { shop: 7 }, line: a, n: 0 } }
  - { id: order-0-0-1, order: { line: [b, c], n: 1 } }
  - { id: order-0-0-2, order: { line: null, n: 2 } }
rejects: [{ reason: malformed, offset: 3 }]
---
name: in a merge, fields and where see the element, keep comes last, and output.where reads what select names
spec:
  sources:
    - name: order
      topic: orders
      time: { field: t }
      unnest: { field: lines }
      fields: { cents: record.lines.price * 100 }
      where: record.cents > 100
      keep: [cents, lines.sku]
  output: { select: { kept: order, half: order.cents / 2 }, where: half < 200 }
records:
  - orders: { t: 1, lines: [{ sku: a, price: 1 }, { sku: b, price: 2 }, { sku: c, price: 4 }] }
texts: ['{"id":"order-0-0-1","time":1,"kept":{"cents":200,"lines":{"sku":"b"}},"half":100}']
---
name: in a join of signals both sides unnest, and the elements of one record are no duplicates of each other
spec:
  sources:
    - { name: a, topic: as, key: [k], time: { field: t }, unnest: { field: k }, keep: [k], dedupe: { by: [r] } }
    - { name: b, topic: bs, key: [k], time: { field: t }, unnest: { field: k, index: n }, keep: [n] }
  join: { label: { events: a, signals: [b], after: 10ms } }
  output: { where: labels.b == 1 }
records:
  - as: { r: 1, t: 5, k: [x, y, x] }
  - as: { r: 1, t: 6, k: [x] }
  - bs: { t: 5, k: [z, x, x] }
texts:
  - '{"id":"0-0-0","time":5,"a":{"k":"x"},"labels":{"b":1}}'
  - '{"id":"0-0-2","time":5,"a":{"k":"x"},"labels":{"b":1}}'
---
name: an interval join pairs each element with each
spec:
  join: { interval: { left: a, right: b, lower: 0s, upper: 10ms } }
  output: { where: b.n > 0 }
records:
  - as: { r: 1, t: 5, k: [x, y, x] }
  - bs: { t: 5, k: [x, x, x] }
rows:
  - { a: { k: x }, b: { n: 1 } }
  - { a: { k: x }, b: { n: 2 } }
  - { a: { k: x }, b: { n: 1 } }
  - { a: { k: x }, b: { n: 2 } }
---
name: asOf takes the last element of the latest record
spec:
  join: { asOf: { left: a, right: b, type: left } }
  output: { where: a.k != "z" }
records:
  - as: { r: 1, t: 5, k: [x, y, z] }
  - bs: { t: 5, k: [x, z, x] }
texts:
  - '{"id":"0-0-0","time":5,"a":{"k":"x"},"b":{"n":2}}'
  - '{"id":"0-0-1","time":5,"a":{"k":"y"},"b":null}'
---
name: an aggregate counts each element, and reads fields that keep leaves out
spec:
  join:
  aggregate: { window: { tumbling: 10ms }, values: { all: { count: {} }, times: { sum: t } } }
  output: { where: values.all > 1 }
records:
  - as: { r: 1, t: 5, k: [x, y, x] }
  - bs: { t: 6, k: [x, z] }
texts: ['{"id":"0/x","time":10,"window":{"start":0,"end":10},"key":["x"],"values":{"all":3,"times":16},"final":true}']
---
name: in a table join, a row that comes to fail output.where is retracted
spec:
  sources:
    - { name: tweet, topic: tweets, key: [by], time: { field: t }, keep: [n] }
    - { name: user, topic: users, key: [u], time: { field: t }, keep: [ok] }
  aggregate:
  join: { table: { many: tweet, one: user, id: [n] } }
  output: { where: user.ok }
records:
  - tweets: { by: a, n: 1, t: 10 }
  - users: { u: a, t: 20, ok: true }
  - users: { u: a, t: 30, ok: false }
texts:
  - '{"id":"a/1","time":20,"revision":2,"tweet":{"n":1},"user":{"ok":true}}'
  - '{"id":"a/1","time":30,"revision":3,"deleted":true}'
