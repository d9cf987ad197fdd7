apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: ad-orders
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: order
      topic: orders
      key: [userId]
      time: { field: ts }
      lookup:
        url: http://order-service:8080/v1/orders/{orderId}
        as: details
    - name: click
      topic: ad-events
      where: record.type == "click"
      key: [userId]
      time: { field: time }
  time:
    outOfOrder: 1m
  join:
    asOf: { left: order, right: click, within: 1d }
  output:
    topic: ad-orders
    partitions: 4
    select:
      orderId: order.orderId
      adId: click.adId
      clickId: click.eventId
      restaurant: order.details.restaurant
      amount: order.details.amount
