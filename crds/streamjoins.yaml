# Generated from the schema in crds/ by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: streamjoins.streamjoin.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: streamjoin.dev
  scope: Namespaced
  names:
    kind: StreamJoin
    listKind: StreamJoinList
    plural: streamjoins
    singular: streamjoin
    shortNames:
      - sj
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.workers.replicas
          statusReplicasPath: .status.replicas
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Workers
          type: string
          jsonPath: .status.workers
        - name: Lag
          type: integer
          jsonPath: .status.lagRecords
        - name: Delay
          type: string
          jsonPath: .status.watermarkDelay
        - name: Checkpoint
          type: date
          jsonPath: .status.lastCheckpoint.time
        - name: Problem
          type: string
          jsonPath: .status.problems[0].reason
        - name: Rows
          type: integer
          jsonPath: .status.rows
          priority: 1
        - name: Image
          type: string
          jsonPath: .status.image
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: A job that joins Kafka streams by key and event time, exactly once.
          required:
            - spec
          properties:
            spec:
              type: object
              required:
                - sources
              description: What the job reads, computes and writes.
              properties:
                kafka:
                  description: The Kafka cluster that holds the job's topics.
                  type: object
                  required:
                    - brokers
                  properties:
                    brokers:
                      minItems: 1
                      maxItems: 32
                      type: array
                      description: Bootstrap brokers, each as host:port.
                      items:
                        type: string
                        maxLength: 260
                        pattern: ^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\]):[0-9]{1,5}$
                    replicationFactor:
                      description: Copies of each topic that the job creates. By default 3, or the number of brokers if that is less.
                      type: integer
                      minimum: 1
                      maximum: 32
                    tls:
                      description: Connect with TLS. `{}` is enough for a broker with a public certificate.
                      type: object
                      properties:
                        ca:
                          description: PEM certificates to trust. By default the well-known authorities.
                          type: object
                          properties:
                            secretName:
                              description: A Secret in the job's namespace. Needs `key`.
                              type: string
                              minLength: 1
                              maxLength: 253
                            key:
                              description: The entry of the Secret that holds the value.
                              type: string
                              minLength: 1
                              maxLength: 253
                            file:
                              description: "Outside a cluster: a file that holds the value."
                              type: string
                              minLength: 1
                              maxLength: 4096
                            env:
                              description: "Outside a cluster: an environment variable that holds it."
                              type: string
                              minLength: 1
                              maxLength: 253
                          x-kubernetes-validations:
                            - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                              message: give secretName and key. file and env work only outside a cluster
                        cert:
                          description: The client's PEM certificate, for mutual TLS.
                          type: object
                          properties:
                            secretName:
                              description: A Secret in the job's namespace. Needs `key`.
                              type: string
                              minLength: 1
                              maxLength: 253
                            key:
                              description: The entry of the Secret that holds the value.
                              type: string
                              minLength: 1
                              maxLength: 253
                            file:
                              description: "Outside a cluster: a file that holds the value."
                              type: string
                              minLength: 1
                              maxLength: 4096
                            env:
                              description: "Outside a cluster: an environment variable that holds it."
                              type: string
                              minLength: 1
                              maxLength: 253
                          x-kubernetes-validations:
                            - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                              message: give secretName and key. file and env work only outside a cluster
                        key:
                          description: The client's PEM private key, for mutual TLS.
                          type: object
                          properties:
                            secretName:
                              description: A Secret in the job's namespace. Needs `key`.
                              type: string
                              minLength: 1
                              maxLength: 253
                            key:
                              description: The entry of the Secret that holds the value.
                              type: string
                              minLength: 1
                              maxLength: 253
                            file:
                              description: "Outside a cluster: a file that holds the value."
                              type: string
                              minLength: 1
                              maxLength: 4096
                            env:
                              description: "Outside a cluster: an environment variable that holds it."
                              type: string
                              minLength: 1
                              maxLength: 253
                          x-kubernetes-validations:
                            - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                              message: give secretName and key. file and env work only outside a cluster
                      x-kubernetes-validations:
                        - rule: has(self.cert) == has(self.key)
                          message: mutual TLS needs both cert and key
                    sasl:
                      description: Log in with SASL.
                      type: object
                      required:
                        - mechanism
                        - username
                        - password
                      properties:
                        mechanism:
                          type: string
                          enum:
                            - plain
                            - scram-sha-256
                            - scram-sha-512
                          description: The SASL mechanism.
                        username:
                          type: string
                          minLength: 1
                          maxLength: 256
                          description: The user's name.
                        password:
                          type: object
                          description: The user's password.
                          properties:
                            secretName:
                              description: A Secret in the job's namespace. Needs `key`.
                              type: string
                              minLength: 1
                              maxLength: 253
                            key:
                              description: The entry of the Secret that holds the value.
                              type: string
                              minLength: 1
                              maxLength: 253
                            file:
                              description: "Outside a cluster: a file that holds the value."
                              type: string
                              minLength: 1
                              maxLength: 4096
                            env:
                              description: "Outside a cluster: an environment variable that holds it."
                              type: string
                              minLength: 1
                              maxLength: 253
                          x-kubernetes-validations:
                            - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                              message: give secretName and key. file and env work only outside a cluster
                    schemaRegistry:
                      description: A Confluent-compatible registry, for Avro topics.
                      type: object
                      required:
                        - url
                      properties:
                        url:
                          type: string
                          maxLength: 2048
                          pattern: ^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?(\/[A-Za-z0-9._~%:/-]*)?$
                          description: Where the registry's API is, such as http://schema-registry:8081.
                        basic:
                          description: Log in with HTTP basic authentication.
                          type: object
                          required:
                            - username
                            - password
                          properties:
                            username:
                              type: string
                              minLength: 1
                              maxLength: 256
                              description: The user's name, or an API key.
                            password:
                              type: object
                              description: The user's password, or the API key's secret.
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                        bearer:
                          description: Log in with a bearer token.
                          type: object
                          required:
                            - token
                          properties:
                            token:
                              type: object
                              description: The token.
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                        tls:
                          description: Certificates for an https URL. Those of the brokers are not used for it.
                          type: object
                          properties:
                            ca:
                              description: PEM certificates to trust. By default the well-known authorities.
                              type: object
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                            cert:
                              description: The client's PEM certificate, for mutual TLS.
                              type: object
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                            key:
                              description: The client's PEM private key, for mutual TLS.
                              type: object
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                sources:
                  minItems: 1
                  maxItems: 64
                  type: array
                  description: The streams that the job reads.
                  items:
                    type: object
                    required:
                      - name
                      - topic
                    properties:
                      name:
                        type: string
                        maxLength: 63
                        pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        description: What rows, labels and counts call this source.
                      topic:
                        type: string
                        maxLength: 249
                        pattern: ^[A-Za-z0-9._-]+$
                        description: The topic to read. Sources that share a topic fetch and decode it once.
                      format:
                        default: json
                        description: How the topic's records are encoded.
                        type: string
                        enum:
                          - json
                          - avro
                          - csv
                      schema:
                        description: An Avro schema, as JSON text. It decodes bare Avro, types CSV cells, and shapes Avro output.
                        type: string
                        minLength: 1
                        maxLength: 131072
                      framing:
                        description: Whether each Avro value starts with its schema's id. By default it does if there is a schema registry.
                        type: string
                        enum:
                          - confluent
                          - none
                      subject:
                        description: The topic's subject in the registry. By default its name plus -value.
                        type: string
                        minLength: 1
                        maxLength: 512
                      subjectVersion:
                        description: The version of the subject that stands in for `schema`.
                        type: integer
                        minimum: 1
                        maximum: 2147483647
                      encoding:
                        description: The character set of text files, such as shift_jis. UTF-8, UTF-16 and Windows-1252 are detected.
                        type: string
                        minLength: 1
                        maxLength: 32
                      csv:
                        description: Settings for CSV records and files.
                        type: object
                        properties:
                          delimiter:
                            description: What separates cells. A file's is detected.
                            type: string
                            minLength: 1
                            maxLength: 4
                          columns:
                            description: The names of the columns, for a topic or for a file with no header.
                            minItems: 1
                            maxItems: 1024
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                          decimal:
                            description: The decimal mark of numbers. By default a point, or what a file with semicolons shows.
                            type: string
                            enum:
                              - point
                              - comma
                          quotes:
                            description: Whether double quotes enclose cells. If false they are ordinary text.
                            type: boolean
                          nulls:
                            description: The cells that are null, beside empty ones. By default \N, NULL, NaN, and NA where a file shows it is.
                            maxItems: 32
                            type: array
                            items:
                              type: string
                              maxLength: 64
                      unnest:
                        description: Make one record for each element of a list, before `fields`.
                        type: object
                        required:
                          - field
                        properties:
                          field:
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                            description: The list. A record with an empty one, or none, is filtered.
                          as:
                            description: The field that holds the element, in the list's place. By default the list's name.
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          index:
                            description: A field for the element's position, from 0.
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                      fields:
                        description: "Computed fields: each name takes a CEL expression on `record` and `kafka`. Every other setting can use them."
                        type: object
                        additionalProperties:
                          type: string
                          minLength: 1
                          maxLength: 4096
                      where:
                        description: A CEL condition on `record` and `kafka`. A record that fails it is filtered, or in a changelog is a delete.
                        type: string
                        minLength: 1
                        maxLength: 4096
                      lookup:
                        description: Add an HTTP service's answer to each record that passes `where`.
                        type: object
                        required:
                          - url
                          - as
                        properties:
                          url:
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^/?#{}@\\\s]+([/?][^#\s]*)?$
                            description: What to GET. Each `{field}` in its path or query takes that field's value, percent-encoded.
                          as:
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                            description: The field that takes the JSON answer. It is null after a 404.
                          timeout:
                            default: 5s
                            description: How long one attempt may take. A failed one is tried again.
                            type: string
                            maxLength: 64
                            pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                          concurrency:
                            default: 16
                            description: The most requests that a worker has open at once.
                            type: integer
                            minimum: 1
                            maximum: 256
                          cacheFor:
                            default: 5m
                            description: How long a worker reuses an answer.
                            type: string
                            maxLength: 64
                            pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                      keep:
                        description: The only fields that are stored and reach rows. Keys, times, conditions and functions can read any.
                        minItems: 1
                        maxItems: 1024
                        type: array
                        items:
                          type: string
                          maxLength: 256
                          pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                      deleteWhen:
                        description: "In a table join, or on the right of `asOf`: a CEL condition on `record` that makes it a delete."
                        type: string
                        minLength: 1
                        maxLength: 4096
                      changelog:
                        description: "The topic is a change stream: each record is its key's new version, and a tombstone deletes. With debezium, records are unwrapped first."
                        type: string
                        enum:
                          - upsert
                          - debezium
                      backdate:
                        description: "For a changelog in `asOf` or a feature: each key's first version also holds before its own time."
                        type: boolean
                      keyFormat:
                        description: How Kafka keys are encoded, for `kafka.key` and tombstones. By default each key's bytes tell.
                        type: string
                        enum:
                          - text
                          - json
                          - int
                          - long
                      key:
                        default: []
                        description: The fields to join or group on, matched between sources by position.
                        maxItems: 8
                        type: array
                        items:
                          type: string
                          maxLength: 256
                          pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                      id:
                        description: The fields that make a row's `id`, and order records of one time. By default partition and offset.
                        minItems: 1
                        maxItems: 8
                        type: array
                        items:
                          type: string
                          maxLength: 256
                          pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                      time:
                        description: Where the event time is, and how it advances.
                        type: object
                        properties:
                          field:
                            description: The field that holds the record's event time. By default its Kafka timestamp.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          unit:
                            description: The unit of a number since 1970 (by default ms), spreadsheet for day numbers, or iso where all is date text.
                            type: string
                            enum:
                              - s
                              - ms
                              - us
                              - ns
                              - iso
                              - spreadsheet
                          timezone:
                            description: The IANA zone of times that name none. By default UTC.
                            type: string
                            minLength: 1
                            maxLength: 64
                          dateOrder:
                            description: The order of day, month and year in dates such as 03/04/2024, which are otherwise refused.
                            type: string
                            enum:
                              - dmy
                              - mdy
                              - ymd
                          outOfOrder:
                            description: This source's own `time.outOfOrder`, in place of the job's.
                            type: string
                            maxLength: 64
                            pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                          idleAfter:
                            description: This source's own `time.idleAfter`, in place of the job's.
                            type: string
                            maxLength: 64
                            pattern: ^(\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?|never)$
                            x-kubernetes-validations:
                              - rule: "!self.matches('^(0+[a-z]+)+$')"
                                message: must be more than zero
                      dedupe:
                        description: Keep only the earliest of the records that repeat each other.
                        type: object
                        required:
                          - by
                        properties:
                          by:
                            minItems: 1
                            maxItems: 8
                            type: array
                            description: The fields that identify a record within its key.
                            items:
                              type: string
                              maxLength: 256
                              pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          within:
                            description: How long after a kept record its repeats are dropped. By default for ever.
                            type: string
                            maxLength: 64
                            pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                      startFrom:
                        default: earliest
                        description: "Where a new job starts in the topic: earliest, latest, or a Kafka timestamp in ISO 8601."
                        type: string
                        maxLength: 41
                        pattern: ^(earliest|latest|[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,9})?(Z|[+-][0-9]{2}:[0-9]{2}))$
                      onDataLoss:
                        default: halt
                        description: "What to do when unread records are gone from the topic: halt, or skip to what is left."
                        type: string
                        enum:
                          - halt
                          - skip
                  x-kubernetes-validations:
                    - rule: self.all(a, self.exists_one(b, a.name == b.name))
                      message: give each source its own name
                time:
                  description: How event time advances.
                  default: {}
                  type: object
                  properties:
                    mode:
                      default: event
                      description: "Which time the job goes by: that in each record, or the clock's when the record is read."
                      type: string
                      enum:
                        - event
                        - processing
                    outOfOrder:
                      default: 15s
                      description: How far a record may lag the newest one of its own partition.
                      type: string
                      maxLength: 64
                      pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                    idleAfter:
                      default: 1m
                      description: How long a partition that is read to its end may be silent before time goes on without it.
                      type: string
                      maxLength: 64
                      pattern: ^(\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?|never)$
                      x-kubernetes-validations:
                        - rule: "!self.matches('^(0+[a-z]+)+$')"
                          message: must be more than zero
                    maxFuture:
                      default: 1h
                      description: How far ahead of the clock a record's time may be.
                      type: string
                      maxLength: 64
                      pattern: ^(\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?|never)$
                join:
                  description: How the sources are joined. With no `join` or `aggregate`, they are merged.
                  type: object
                  properties:
                    label:
                      description: Label each event by the signals that have its key and are near it in time.
                      type: object
                      required:
                        - events
                      properties:
                        events:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The source whose records each become one row.
                        signals:
                          description: The sources that each give the row a 0/1 label.
                          maxItems: 63
                          type: array
                          items:
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        after:
                          description: How long after an event a signal still counts. The bound is inclusive.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        before:
                          default: 0s
                          description: How long before an event a signal already counts. The bound is inclusive.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        labels:
                          description: Labels by name, each with its own window, key and function. With no function a label is 0 or 1.
                          type: object
                          maxProperties: 64
                          additionalProperties:
                            type: object
                            required:
                              - source
                            properties:
                              source:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                                description: The source to look at. It may be the events' own, but an event never matches itself.
                              key:
                                description: The fields of the event to match on. By default the events' `key`.
                                minItems: 1
                                maxItems: 8
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              sourceKey:
                                description: The source's fields that they match, by position. By default those that the two sources' keys pair them with.
                                minItems: 1
                                maxItems: 8
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              count:
                                description: "The number of records. Write it as `count: {}`."
                                type: object
                                properties: {}
                              sum:
                                description: The exact sum of this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              min:
                                description: The least number in this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              max:
                                description: The greatest number in this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              avg:
                                description: The mean of this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              distinct:
                                description: The exact number of different values of this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              first:
                                description: This field of the earliest record that has it.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              last:
                                description: This field of the latest record that has it.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              limit:
                                description: Makes `first` a list of up to so many values, oldest first, or `last` one that is newest first.
                                type: integer
                                minimum: 1
                                maximum: 10000
                              after:
                                description: This label's own `after`.
                                type: string
                                maxLength: 64
                                pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                              before:
                                description: This label's own `before`.
                                type: string
                                maxLength: 64
                                pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                              credit:
                                description: With last, a record counts only for the latest event whose window holds it. By default for all.
                                type: string
                                enum:
                                  - all
                                  - last
                            x-kubernetes-validations:
                              - rule: "(has(self.count) ? 1 : 0) + (has(self.sum) ? 1 : 0) + (has(self.min) ? 1 : 0) + (has(self.max) ? 1 : 0) + (has(self.avg) ? 1 : 0) + (has(self.distinct) ? 1 : 0) + (has(self.first) ? 1 : 0) + (has(self.last) ? 1 : 0) <= 1"
                                message: give at most one of count, sum, min, max, avg, distinct, first, last
                              - rule: "!has(self.limit) || has(self.first) || has(self.last)"
                                fieldPath: .limit
                                message: limit is only for first and last. Remove it
                              - rule: "!has(self.key) || !has(self.sourceKey) || size(self.key) == size(self.sourceKey)"
                                fieldPath: .sourceKey
                                message: keys match by position, so key and sourceKey need the same number of fields
                          x-kubernetes-validations:
                            - rule: self.all(n, !n.matches('(?i)^(y|n|yes|no|on|off|true|false)$'))
                              message: kubectl reads the names y, n, yes, no, on and off as true or false. Choose another
                            - rule: self.all(n, n.matches('^[A-Za-z_][A-Za-z0-9_]{0,62}$') && n != '__proto__')
                              message: a name must be at most 63 letters, digits and underscores, not start with a digit, and not be __proto__
                        features:
                          description: Features by name, as they were just before the event. With no function, the source's latest record.
                          type: object
                          maxProperties: 256
                          additionalProperties:
                            type: object
                            required:
                              - source
                            properties:
                              source:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                                description: The source to look at. It may be the events' own, but an event never matches itself.
                              key:
                                description: The fields of the event to match on. By default the events' `key`.
                                minItems: 1
                                maxItems: 8
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              sourceKey:
                                description: The source's fields that they match, by position. By default those that the two sources' keys pair them with.
                                minItems: 1
                                maxItems: 8
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              count:
                                description: "The number of records. Write it as `count: {}`."
                                type: object
                                properties: {}
                              sum:
                                description: The exact sum of this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              min:
                                description: The least number in this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              max:
                                description: The greatest number in this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              avg:
                                description: The mean of this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              distinct:
                                description: The exact number of different values of this field.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              first:
                                description: This field of the earliest record that has it.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              last:
                                description: This field of the latest record that has it.
                                type: string
                                maxLength: 256
                                pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                              limit:
                                description: Makes `first` a list of up to so many values, oldest first, or `last` one that is newest first.
                                type: integer
                                minimum: 1
                                maximum: 10000
                              over:
                                description: How far back from the event to look, inclusive. By default all time.
                                type: string
                                maxLength: 64
                                pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                                x-kubernetes-validations:
                                  - rule: "!self.matches('^(0+[a-z]+)+$')"
                                    message: must be more than zero
                              delay:
                                description: Look back from so long before the event, as a serving system that lags would.
                                type: string
                                maxLength: 64
                                pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                            x-kubernetes-validations:
                              - rule: "(has(self.count) ? 1 : 0) + (has(self.sum) ? 1 : 0) + (has(self.min) ? 1 : 0) + (has(self.max) ? 1 : 0) + (has(self.avg) ? 1 : 0) + (has(self.distinct) ? 1 : 0) + (has(self.first) ? 1 : 0) + (has(self.last) ? 1 : 0) <= 1"
                                message: give at most one of count, sum, min, max, avg, distinct, first, last
                              - rule: "!has(self.limit) || has(self.first) || has(self.last)"
                                fieldPath: .limit
                                message: limit is only for first and last. Remove it
                              - rule: "!has(self.key) || !has(self.sourceKey) || size(self.key) == size(self.sourceKey)"
                                fieldPath: .sourceKey
                                message: keys match by position, so key and sourceKey need the same number of fields
                          x-kubernetes-validations:
                            - rule: self.all(n, !n.matches('(?i)^(y|n|yes|no|on|off|true|false)$'))
                              message: kubectl reads the names y, n, yes, no, on and off as true or false. Choose another
                            - rule: self.all(n, n.matches('^[A-Za-z_][A-Za-z0-9_]{0,62}$') && n != '__proto__')
                              message: a name must be at most 63 letters, digits and underscores, not start with a digit, and not be __proto__
                        early:
                          description: Also write a row so long after each event, with its labels so far.
                          minItems: 1
                          maxItems: 8
                          type: array
                          items:
                            type: string
                            maxLength: 64
                            pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        negatives:
                          description: Write only a sample of the rows that have no label.
                          type: object
                          required:
                            - rate
                          properties:
                            rate:
                              type: number
                              description: The share of negative rows to write. They get the `weight` 1/rate.
                              minimum: 1e-9
                              maximum: 1
                            of:
                              description: The labels that make a row positive, once one has a record. By default all.
                              minItems: 1
                              maxItems: 64
                              type: array
                              items:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                      x-kubernetes-validations:
                        - rule: (has(self.signals) && size(self.signals) > 0 || has(self.labels) && size(self.labels) > 0) || has(self.features) && size(self.features) > 0
                          message: a join needs a label or a feature. Give it signals, labels or features
                        - rule: has(self.after) || !(has(self.signals) && size(self.signals) > 0 || !(!has(self.labels) || self.labels.all(n, has(self.labels[n].after))))
                          fieldPath: .after
                          message: say how long after an event a label still counts, here or in each label
                        - rule: "!has(self.labels) || (!has(self.signals) || self.signals.all(n, !(n in self.labels)))"
                          fieldPath: .signals
                          message: a signal is a label, and one of labels has its name too. Remove one of them
                        - rule: (has(self.signals) && size(self.signals) > 0 || has(self.labels) && size(self.labels) > 0) || !has(self.early) && !has(self.negatives)
                          message: early and negatives are only for a join with labels. Add one, or remove them
                        - rule: "!has(self.negatives) || (!has(self.negatives.of) || self.negatives.of.all(n, has(self.signals) && n in self.signals || has(self.labels) && n in self.labels))"
                          fieldPath: .negatives.of
                          message: these must be names of labels
                        - rule: "(!has(self.early) || self.early.all(e, (has(self.signals) && size(self.signals) > 0 || !(!has(self.labels) || self.labels.all(n, has(self.labels[n].after)))) && has(self.after) && (e.contains('d') ? int(e.substring(0, e.indexOf('d'))) : 0) * 86400000 + duration('0s' + e.substring(e.indexOf('d') + 1)).getSeconds() * 1000 + duration('0s' + e.substring(e.indexOf('d') + 1)).getMilliseconds() % 1000 < (self.after.contains('d') ? int(self.after.substring(0, self.after.indexOf('d'))) : 0) * 86400000 + duration('0s' + self.after.substring(self.after.indexOf('d') + 1)).getSeconds() * 1000 + duration('0s' + self.after.substring(self.after.indexOf('d') + 1)).getMilliseconds() % 1000 || has(self.labels) && self.labels.exists(n, has(self.labels[n].after) && (e.contains('d') ? int(e.substring(0, e.indexOf('d'))) : 0) * 86400000 + duration('0s' + e.substring(e.indexOf('d') + 1)).getSeconds() * 1000 + duration('0s' + e.substring(e.indexOf('d') + 1)).getMilliseconds() % 1000 < (self.labels[n].after.contains('d') ? int(self.labels[n].after.substring(0, self.labels[n].after.indexOf('d'))) : 0) * 86400000 + duration('0s' + self.labels[n].after.substring(self.labels[n].after.indexOf('d') + 1)).getSeconds() * 1000 + duration('0s' + self.labels[n].after.substring(self.labels[n].after.indexOf('d') + 1)).getMilliseconds() % 1000)))"
                          fieldPath: .early
                          message: each must be shorter than the longest after, which is when the final row comes
                    interval:
                      description: Pair the records of two sources that are near each other in time.
                      type: object
                      required:
                        - left
                        - right
                        - lower
                        - upper
                      properties:
                        left:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The source from whose times the bounds are measured.
                        right:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The other source.
                        lower:
                          type: string
                          maxLength: 64
                          pattern: ^-?\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                          description: The least that right's time minus left's may be, such as -5m. It is inclusive.
                        upper:
                          type: string
                          maxLength: 64
                          pattern: ^-?\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                          description: The most that right's time minus left's may be. It is inclusive.
                        type:
                          default: inner
                          description: "Which records come out unmatched when their window closes: none, the left ones, or all."
                          type: string
                          enum:
                            - inner
                            - left
                            - full
                    asOf:
                      description: Join each left record to the latest right one at or before it.
                      type: object
                      required:
                        - left
                        - right
                      properties:
                        left:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The source whose records each become one row.
                        right:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The source whose latest record at or before the left one is joined to it.
                        within:
                          description: How much older the right record may be, inclusive. By default any age.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        type:
                          default: inner
                          description: With left, a record that has no match comes out too.
                          type: string
                          enum:
                            - inner
                            - left
                    table:
                      description: Keep a view of each `many` record with its key's current `one` record.
                      type: object
                      required:
                        - many
                        - one
                        - id
                      properties:
                        many:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The source that has a row for each `id`, such as tweets.
                        one:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The source that has one current record for each key, such as users.
                        id:
                          minItems: 1
                          maxItems: 8
                          type: array
                          description: The fields that identify a `many` record within its key.
                          items:
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                        type:
                          default: inner
                          description: With left, a row exists even while its key has no `one`.
                          type: string
                          enum:
                            - inner
                            - left
                  x-kubernetes-validations:
                    - rule: "[has(self.label), has(self.interval), has(self.asOf), has(self.table)].exists_one(given, given)"
                      message: give exactly one of label, interval, asOf, table
                aggregate:
                  description: How the sources are summed up, by key and window.
                  type: object
                  required:
                    - window
                    - values
                  properties:
                    window:
                      type: object
                      description: The stretches of time that are summed up. Give one kind.
                      properties:
                        tumbling:
                          description: Windows of this length, end to end.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        sliding:
                          description: Windows of this length that overlap. Needs `every`.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        every:
                          description: How often a sliding window starts.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        session:
                          description: A window for each key that ends after a gap of this length.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        unbounded:
                          description: One window over all time. On Kafka, give it `emitEvery`.
                          type: boolean
                          enum:
                            - true
                        timezone:
                          description: The IANA zone to whose midnight windows align.
                          type: string
                          minLength: 1
                          maxLength: 64
                      x-kubernetes-validations:
                        - rule: "[has(self.tumbling), has(self.sliding), has(self.session), has(self.unbounded)].exists_one(given, given)"
                          message: give exactly one of tumbling, sliding, session, unbounded
                        - rule: has(self.sliding) == has(self.every)
                          message: sliding and every go together
                    values:
                      type: object
                      maxProperties: 64
                      description: What to compute, by name. Give each one function.
                      additionalProperties:
                        type: object
                        properties:
                          count:
                            description: "The number of records. Write it as `count: {}`."
                            type: object
                            properties: {}
                          sum:
                            description: The exact sum of this field.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          min:
                            description: The least number in this field.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          max:
                            description: The greatest number in this field.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          avg:
                            description: The mean of this field.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          distinct:
                            description: The exact number of different values of this field.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          first:
                            description: This field of the earliest record that has it.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          last:
                            description: This field of the latest record that has it.
                            type: string
                            maxLength: 256
                            pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                          limit:
                            description: Makes `first` a list of up to so many values, oldest first, or `last` one that is newest first.
                            type: integer
                            minimum: 1
                            maximum: 10000
                          source:
                            description: Take only this source's records. By default those of all.
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        x-kubernetes-validations:
                          - rule: "[has(self.count), has(self.sum), has(self.min), has(self.max), has(self.avg), has(self.distinct), has(self.first), has(self.last)].exists_one(given, given)"
                            message: give exactly one of count, sum, min, max, avg, distinct, first, last
                          - rule: "!has(self.limit) || has(self.first) || has(self.last)"
                            fieldPath: .limit
                            message: limit is only for first and last. Remove it
                    top:
                      description: Rank each window's keys in one row.
                      type: object
                      required:
                        - by
                      properties:
                        by:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                          description: The value to rank by, largest first. Ties go by key.
                        limit:
                          default: 10
                          description: How many keys a ranking holds.
                          type: integer
                          minimum: 1
                          maximum: 1000
                    emitEvery:
                      description: Also write the results that have changed, this often in event time.
                      type: string
                      maxLength: 64
                      pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                      x-kubernetes-validations:
                        - rule: "!self.matches('^(0+[a-z]+)+$')"
                          message: must be more than zero
                    allowedLateness:
                      default: 0s
                      description: How long a tumbling or sliding window stays open after its end.
                      type: string
                      maxLength: 64
                      pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                  x-kubernetes-validations:
                    - rule: "!has(self.top) || self.values.all(n, n != self.top.by || !has(self.values[n].first) && !has(self.values[n].last))"
                      fieldPath: .top.by
                      message: first and last may give any JSON, which has no order. Rank by another value
                sample:
                  description: The fraction of keys to take, such as 0.001. They are the same in every source and every run.
                  type: number
                  maximum: 1
                  minimum: 0
                  exclusiveMinimum: true
                output:
                  description: Where rows go, and their shape.
                  default: {}
                  type: object
                  properties:
                    topic:
                      description: The topic for rows. Needed on Kafka; created if it does not exist.
                      type: string
                      maxLength: 249
                      pattern: ^[A-Za-z0-9._-]+$
                    partitions:
                      description: How many partitions rows are spread over. By default those of the existing topic, or 12.
                      type: integer
                      minimum: 1
                      maximum: 10000
                    key:
                      description: Fields of the row, such as view.userId, that form its Kafka key. By default the join key.
                      minItems: 1
                      maxItems: 8
                      type: array
                      items:
                        type: string
                        maxLength: 256
                        pattern: ^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$
                    where:
                      description: A CEL condition on the row. One that fails it is counted, and not written.
                      type: string
                      minLength: 1
                      maxLength: 4096
                    select:
                      description: "Makes rows flat: each name takes a field path or a CEL expression. `id` and `time` stay."
                      type: object
                      additionalProperties:
                        type: string
                        minLength: 1
                        maxLength: 4096
                    format:
                      default: json
                      description: How rows are encoded.
                      type: string
                      enum:
                        - json
                        - avro
                    schema:
                      description: The rows' Avro schema, as JSON text. By default derived from the sources'.
                      type: string
                      minLength: 1
                      maxLength: 131072
                    framing:
                      description: Whether each Avro value starts with its schema's id. By default it does if there is a schema registry.
                      type: string
                      enum:
                        - confluent
                        - none
                    subject:
                      description: The topic's subject in the registry. By default its name plus -value.
                      type: string
                      minLength: 1
                      maxLength: 512
                    subjectVersion:
                      description: The version of the subject that stands in for `schema`.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    autoRegister:
                      description: Whether the rows' schema is registered if its subject lacks it. By default it is.
                      type: boolean
                    compression:
                      default: lz4
                      description: The codec of row batches.
                      type: string
                      enum:
                        - lz4
                        - none
                        - gzip
                        - snappy
                        - zstd
                    delivery:
                      default: exactlyOnce
                      description: exactlyOnce writes rows in transactions. atLeastOnce does not, and may repeat an `id` after a crash.
                      type: string
                      enum:
                        - exactlyOnce
                        - atLeastOnce
                    commitInterval:
                      default: 100ms
                      description: How often the job commits, from 10ms to 10s. Shorter brings rows sooner, and longer costs less.
                      type: string
                      maxLength: 64
                      pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                    rejects:
                      description: The topic for late and rejected records. By default `topic` plus .rejects.
                      type: string
                      maxLength: 249
                      pattern: ^[A-Za-z0-9._-]+$
                checkpoint:
                  description: Where and how often state is saved.
                  default: {}
                  type: object
                  properties:
                    url:
                      description: "Where checkpoints are kept: s3://bucket/path, pvc://claim/path in a cluster, or file:///folder outside one. By default a volume claim that the operator makes, or the state folder of `streamjoin run`."
                      type: string
                      maxLength: 1024
                      pattern: ^(file:\/\/\/.*|(s3:\/\/[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]|pvc:\/\/[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)(\/[A-Za-z0-9_=-][A-Za-z0-9._=-]*)*\/?)$
                      x-kubernetes-validations:
                        - rule: "!self.startsWith('file:')"
                          message: a pod's own folder is lost with the pod. Use s3://bucket/path or pvc://claim/path
                    s3:
                      description: How to reach the store of an s3:// `url` or `restoreFrom`.
                      type: object
                      properties:
                        endpoint:
                          description: The URL of an S3-compatible server. By default Amazon S3.
                          type: string
                          maxLength: 512
                          pattern: ^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?\/?$
                        region:
                          description: The bucket's region. By default AWS_REGION, or us-east-1.
                          type: string
                          maxLength: 64
                          pattern: ^[A-Za-z0-9-]+$
                        pathStyle:
                          description: Whether the bucket goes in the path and not in the host name. By default true with an `endpoint`.
                          type: boolean
                        credentials:
                          description: An access key. By default the AWS SDK finds the worker's own, such as its service account's role.
                          type: object
                          required:
                            - accessKeyId
                            - secretAccessKey
                          properties:
                            accessKeyId:
                              type: object
                              description: The access key's id.
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                            secretAccessKey:
                              type: object
                              description: The access key's secret.
                              properties:
                                secretName:
                                  description: A Secret in the job's namespace. Needs `key`.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                key:
                                  description: The entry of the Secret that holds the value.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                file:
                                  description: "Outside a cluster: a file that holds the value."
                                  type: string
                                  minLength: 1
                                  maxLength: 4096
                                env:
                                  description: "Outside a cluster: an environment variable that holds it."
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                              x-kubernetes-validations:
                                - rule: has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)
                                  message: give secretName and key. file and env work only outside a cluster
                    interval:
                      default: 30s
                      description: The time between checkpoints. It bounds the replay after a crash.
                      type: string
                      maxLength: 64
                      pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                      x-kubernetes-validations:
                        - rule: "!self.matches('^(0+[a-z]+)+$')"
                          message: must be more than zero
                    retain:
                      default: 2
                      description: How many checkpoints are kept.
                      type: integer
                      minimum: 2
                      maximum: 10
                workers:
                  description: The processes that do the work.
                  default: {}
                  type: object
                  properties:
                    replicas:
                      default: 1
                      description: How many workers share the job. With `autoscale`, how many it starts with.
                      type: integer
                      minimum: 1
                      maximum: 720
                    autoscale:
                      description: Let the load decide the number of workers.
                      type: object
                      required:
                        - max
                      properties:
                        min:
                          default: 1
                          description: The fewest workers.
                          type: integer
                          minimum: 1
                          maximum: 720
                        max:
                          type: integer
                          description: The most workers.
                          minimum: 1
                          maximum: 720
                        targetLag:
                          default: 1m
                          description: How long a record may wait to be read. Workers are added before it does.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        utilization:
                          default: 80
                          description: How busy to keep the busiest worker, in percent.
                          type: integer
                          minimum: 10
                          maximum: 90
                        shrinkAfter:
                          default: 10m
                          description: How long fewer workers must have been enough before any is removed.
                          type: string
                          maxLength: 64
                          pattern: ^\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?$
                        adviseOnly:
                          default: false
                          description: Report each decision and act on none.
                          type: boolean
                      x-kubernetes-validations:
                        - rule: self.min <= self.max
                          message: min must not be above max
                    standbys:
                      default: 0
                      description: How many more copies of each worker keep its state warm, to take over when it fails.
                      type: integer
                      minimum: 0
                      maximum: 3
                    image:
                      description: "In a cluster: the workers' image. By default the operator's own."
                      type: string
                      maxLength: 512
                      pattern: ^[A-Za-z0-9][A-Za-z0-9._:/@-]*$
                    resources:
                      description: "In a cluster: each worker's CPU and memory."
                      type: object
                      properties:
                        requests:
                          description: What the scheduler sets aside.
                          type: object
                          properties:
                            cpu:
                              description: By default 500m, or the limit if that is less.
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]{1,6}(m|\.[0-9]{1,3})?$
                            memory:
                              description: By default the limit.
                              type: string
                              maxLength: 12
                              pattern: ^[0-9]{1,6}(\.[0-9]{1,3})?[MGT]i?$
                        limits:
                          description: The most that a worker may use.
                          type: object
                          properties:
                            cpu:
                              description: By default none.
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]{1,6}(m|\.[0-9]{1,3})?$
                            memory:
                              description: At least 256Mi. The heap and the state's budget follow it. By default the request, or 1Gi.
                              type: string
                              maxLength: 12
                              pattern: ^[0-9]{1,6}(\.[0-9]{1,3})?[MGT]i?$
                    storage:
                      description: "In a cluster: room for each worker's state. It is scratch, since a worker starts from a checkpoint."
                      type: object
                      required:
                        - size
                      properties:
                        size:
                          type: string
                          maxLength: 12
                          pattern: ^[0-9]{1,6}(\.[0-9]{1,3})?[MGT]i?$
                          description: The room on disk.
                        storageClassName:
                          description: Gives each pod a volume of this class, which goes with the pod. By default the node's disk is used.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                    podTemplate:
                      description: "In a cluster: where worker pods run, and as whom."
                      type: object
                      properties:
                        labels:
                          description: More labels for the pods.
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          description: More annotations for the pods. A change of one restarts the workers.
                          type: object
                          additionalProperties:
                            type: string
                        serviceAccountName:
                          description: The pods' service account, for a cloud role that can reach the store. Its API token is not mounted.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                        imagePullSecrets:
                          description: Logins for the image's registry.
                          maxItems: 16
                          type: array
                          items:
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                                description: A Secret in the job's namespace.
                        priorityClassName:
                          description: The pods' priority class.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                        nodeSelector:
                          description: Labels that a worker's node must have.
                          type: object
                          additionalProperties:
                            type: string
                        tolerations:
                          description: Taints that a worker's node may have.
                          maxItems: 32
                          type: array
                          items:
                            type: object
                            properties:
                              key:
                                description: The taint's key. With none, every taint matches.
                                type: string
                                maxLength: 317
                              operator:
                                description: Whether the value must match. By default Equal.
                                type: string
                                enum:
                                  - Equal
                                  - Exists
                              value:
                                description: The taint's value.
                                type: string
                                maxLength: 63
                              effect:
                                description: By default any effect.
                                type: string
                                enum:
                                  - NoSchedule
                                  - PreferNoSchedule
                                  - NoExecute
                              tolerationSeconds:
                                description: How long a NoExecute taint is borne. By default for ever.
                                type: integer
                                minimum: 0
                restoreFrom:
                  description: The URL of a checkpoint for a new job to start from.
                  type: string
                  maxLength: 1024
                  pattern: ^(file:\/\/\/.*|(s3:\/\/[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]|pvc:\/\/[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)(\/[A-Za-z0-9_=-][A-Za-z0-9._=-]*)*\/?)$
                  x-kubernetes-validations:
                    - rule: "!self.startsWith('file:')"
                      message: a pod's own folder is lost with the pod. Use s3://bucket/path or pvc://claim/path
                suspend:
                  description: "In a cluster: take a checkpoint and stop the workers. The job goes on from there when this is unset."
                  type: boolean
              x-kubernetes-validations:
                - rule: has(self.kafka)
                  fieldPath: .kafka
                  message: a job in a cluster needs kafka.brokers
                - rule: has(self.output.topic)
                  fieldPath: .output.topic
                  message: name the topic for rows
                - rule: self.sources.all(s, !has(self.output.topic) || s.topic != self.output.topic)
                  fieldPath: .output.topic
                  message: the job also reads this topic. Choose another
                - rule: "!self.?join.?label.hasValue() || self.sources.exists(s, s.name == self.join.label.events) && (!has(self.join.label.signals) || self.join.label.signals.all(n, self.sources.exists(s, s.name == n)))"
                  fieldPath: .join.label
                  message: events and signals must be names of sources
                - rule: "!self.?join.?label.hasValue() || has(self.join.label.labels) && size(self.join.label.labels) * size(self.sources) > 4096 || (!has(self.join.label.labels) || self.join.label.labels.all(n, self.sources.exists(s, s.name == self.join.label.labels[n].source)))"
                  fieldPath: .join.label.labels
                  message: each one's source must be the name of a source
                - rule: "!self.?join.?label.hasValue() || has(self.join.label.features) && size(self.join.label.features) * size(self.sources) > 4096 || (!has(self.join.label.features) || self.join.label.features.all(n, self.sources.exists(s, s.name == self.join.label.features[n].source)))"
                  fieldPath: .join.label.features
                  message: each one's source must be the name of a source
                - rule: self.?join.?label.hasValue() && (has(self.join.label.labels) && size(self.join.label.labels) > 0 || has(self.join.label.features) && size(self.join.label.features) > 0 || has(self.join.label.early) || has(self.join.label.negatives)) || self.sources.all(s, size(s.?key.orValue([])) == size(self.sources[0].?key.orValue([])))
                  fieldPath: .sources
                  message: keys match by position, so every source's key needs the same number of fields
                - rule: "!self.?join.?interval.hasValue() || [self.join.interval.left, self.join.interval.right].all(n, self.sources.exists(s, s.name == n))"
                  fieldPath: .join.interval
                  message: left and right must be names of sources
                - rule: "!self.?join.?asOf.hasValue() || [self.join.asOf.left, self.join.asOf.right].all(n, self.sources.exists(s, s.name == n))"
                  fieldPath: .join.asOf
                  message: left and right must be names of sources
                - rule: "!self.?join.?table.hasValue() || [self.join.table.many, self.join.table.one].all(n, self.sources.exists(s, s.name == n))"
                  fieldPath: .join.table
                  message: many and one must be names of sources
                - rule: "!has(self.join) || !has(self.aggregate)"
                  fieldPath: .aggregate
                  message: a job has a join or an aggregate, not both. Chain two jobs through a topic
            status:
              type: object
              description: What the operator has seen of the job.
              properties:
                observedGeneration:
                  description: The metadata.generation that the operator last saw.
                  type: integer
                phase:
                  description: Where the job is in its life.
                  type: string
                  enum:
                    - Pending
                    - Starting
                    - Running
                    - Changing
                    - Suspending
                    - Suspended
                    - Halted
                    - Deleting
                conditions:
                  description: The job's health, in the form that `kubectl wait` reads.
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        description: Accepted, Ready, Progressing or Degraded.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The cause, as one word that stays the same between releases.
                      message:
                        type: string
                        description: The cause and the remedy, for people.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                      observedGeneration:
                        description: The metadata.generation that this is about.
                        type: integer
                problems:
                  description: What is wrong just now, the worst first.
                  type: array
                  items:
                    type: object
                    required:
                      - severity
                      - reason
                      - message
                    properties:
                      severity:
                        type: string
                        enum:
                          - warning
                          - error
                          - halt
                        description: A warning is in nothing's way, an error is being retried, and a halt needs a person.
                      reason:
                        type: string
                        description: The cause, as one word.
                      message:
                        type: string
                        description: The cause and the remedy.
                startTime:
                  description: When the job started. From then on its keys and operation are fixed.
                  type: string
                  format: date-time
                workers:
                  description: Partitions whose owner is committing, out of all.
                  type: string
                replicas:
                  description: How many workers share the job now, without standbys.
                  type: integer
                selector:
                  description: The label selector of the job's pods.
                  type: string
                owners:
                  description: The pod that writes for each partition, or an empty name.
                  type: array
                  items:
                    type: string
                readyStandbys:
                  description: Standbys that could take over at once.
                  type: integer
                lagRecords:
                  description: Source records not read yet, plus routed records not applied yet.
                  type: integer
                  minimum: 0
                watermark:
                  description: The event time up to which windows have closed.
                  type: string
                  format: date-time
                watermarkDelay:
                  description: How far the watermark is behind the clock.
                  type: string
                stateBytes:
                  description: The size of all owners' state.
                  type: integer
                  minimum: 0
                rows:
                  description: Rows committed since the job began.
                  type: integer
                  minimum: 0
                rejectedRows:
                  description: Rows that could not be written. They are in the rejects topic.
                  type: integer
                  minimum: 0
                sources:
                  description: What became of each source's records.
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - read
                      - used
                      - filtered
                      - duplicate
                      - late
                      - rejected
                      - pending
                    properties:
                      name:
                        type: string
                        description: The source.
                      read:
                        type: integer
                        description: Records read. Each ends as one of the five that follow, or is still pending.
                        minimum: 0
                      used:
                        type: integer
                        description: Records that took part.
                        minimum: 0
                      filtered:
                        type: integer
                        description: Records that failed `where`.
                        minimum: 0
                      duplicate:
                        type: integer
                        description: Records that `dedupe` dropped.
                        minimum: 0
                      late:
                        type: integer
                        description: Records that came after their windows had closed. They are in the rejects topic.
                        minimum: 0
                      rejected:
                        type: integer
                        description: Records that could not be used. They are in the rejects topic.
                        minimum: 0
                      pending:
                        type: integer
                        description: Records on their way to a joiner, or waiting there for `dedupe`.
                        minimum: 0
                      behind:
                        description: Of the used records, those that came after some of their windows had closed.
                        type: integer
                        minimum: 0
                      lacksField:
                        description: Of the filtered records, those that lack a field that `where` reads.
                        type: integer
                        minimum: 0
                lastCheckpoint:
                  description: The newest complete checkpoint.
                  type: object
                  required:
                    - id
                    - url
                    - time
                    - stateBytes
                  properties:
                    id:
                      type: integer
                      description: Its number.
                    url:
                      type: string
                      description: What `restoreFrom` takes.
                    time:
                      type: string
                      format: date-time
                      description: When it was triggered.
                    stateBytes:
                      type: integer
                      description: The size of the state that it holds.
                      minimum: 0
                change:
                  description: The rescale or change of spec that is under way.
                  type: object
                  required:
                    - step
                    - workers
                    - since
                    - waitingFor
                  properties:
                    step:
                      type: string
                      enum:
                        - Preloading
                        - Sealing
                      description: Rows flow while workers preload, and pause while they seal.
                    workers:
                      type: integer
                      description: How many workers there will be.
                    since:
                      type: string
                      format: date-time
                      description: When the change began.
                    waitingFor:
                      type: array
                      description: The partitions that have not finished this step.
                      items:
                        type: integer
                lastPause:
                  description: How long rows paused in the last rescale or change of spec.
                  type: string
                autoscale:
                  description: The autoscaler's view, if the job has one.
                  type: object
                  required:
                    - workers
                  properties:
                    workers:
                      type: integer
                      description: How many workers it wants.
                    lastDecision:
                      description: What it last decided, with the figures.
                      type: string
                    lastDecisionTime:
                      description: When it did.
                      type: string
                      format: date-time
                image:
                  description: The image that new worker pods get.
                  type: string
                replayVersion:
                  description: The replay version that the job runs on.
                  type: integer
                checkpointUrl:
                  description: Where new checkpoints go. It follows the spec once all pods can.
                  type: string
                acceptedSpec:
                  description: The last good spec, as JSON. It runs while a later edit is refused.
                  type: string
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z][a-z0-9-]{0,44}$')
              message: the name must start with a letter, and have at most 45 letters, digits and dashes
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?name) == oldSelf.spec.sources.map(s, s.?name)"
              fieldPath: .spec.sources
              message: sources[].name cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?time.?mode] == [oldSelf.spec.?time.?mode]"
              fieldPath: .spec.time.mode
              message: time.mode cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?join] == [oldSelf.spec.?join]"
              fieldPath: .spec.join
              message: join cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?aggregate] == [oldSelf.spec.?aggregate]"
              fieldPath: .spec.aggregate
              message: aggregate cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?sample] == [oldSelf.spec.?sample]"
              fieldPath: .spec.sample
              message: sample cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?output.?key] == [oldSelf.spec.?output.?key]"
              fieldPath: .spec.output.key
              message: output.key cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?topic) == oldSelf.spec.sources.map(s, s.?topic)"
              fieldPath: .spec.sources
              message: sources[].topic cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?key) == oldSelf.spec.sources.map(s, s.?key)"
              fieldPath: .spec.sources
              message: sources[].key cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?dedupe) == oldSelf.spec.sources.map(s, s.?dedupe)"
              fieldPath: .spec.sources
              message: sources[].dedupe cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?changelog) == oldSelf.spec.sources.map(s, s.?changelog)"
              fieldPath: .spec.sources
              message: sources[].changelog cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?output.?topic] == [oldSelf.spec.?output.?topic]"
              fieldPath: .spec.output.topic
              message: output.topic cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || [self.spec.?output.?partitions] == [oldSelf.spec.?output.?partitions]"
              fieldPath: .spec.output.partitions
              message: output.partitions cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?id) == oldSelf.spec.sources.map(s, s.?id)"
              fieldPath: .spec.sources
              message: sources[].id cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || self.spec.sources.map(s, s.?unnest.?field) == oldSelf.spec.sources.map(s, s.?unnest.?field)"
              fieldPath: .spec.sources
              message: sources[].unnest.field cannot change once the job has started. Undo the edit, or start a job under another name
            - rule: "!oldSelf.?status.?startTime.hasValue() || !has(self.spec.restoreFrom) || [self.spec.?restoreFrom] == [oldSelf.spec.?restoreFrom]"
              fieldPath: .spec.restoreFrom
              message: only a new job starts from a checkpoint. Give the job another name, or delete it first
