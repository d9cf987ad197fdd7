apiVersion: v2
name: streamjoin
description: The StreamJoin operator, which joins Kafka streams by key and event time from one manifest.
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.31.0-0"
keywords: [kafka, stream-processing, join, operator]
