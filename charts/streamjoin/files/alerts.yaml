# Prometheus rules for StreamJoin jobs. Each takes the maximum over the targets that report a job, so that an alert
# outlasts a change of leader and nothing is counted twice.
groups:
  - name: streamjoin
    rules:
      - alert: StreamJoinHalted
        expr: max by (job_namespace, job_name) (streamjoin_job_phase{phase="Halted"}) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} has halted.
          description: Going on would lose or repeat rows. Its status names the cause and the remedy.

      - alert: StreamJoinNotReady
        expr: |
          max by (job_namespace, job_name) (streamjoin_job_ready) == 0
          unless on (job_namespace, job_name)
          streamjoin_job_phase{phase=~"Halted|Suspending|Suspended|Deleting|Finished"} == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} is not ready.
          description: Some worker has not been committing for 10 minutes. The job's status says why.

      - alert: StreamJoinUncoordinated
        expr: |
          count by (job_namespace, job_name) (streamjoin_worker_ready)
          unless on (job_namespace, job_name) streamjoin_job_ready
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No operator leads job {{ $labels.job_namespace }}/{{ $labels.job_name }}.
          description: Its workers go on, with no checkpoints, no failover and no other alerts. Check the operator's pods.

      - alert: StreamJoinLagGrowing
        expr: |
          max by (job_namespace, job_name) (streamjoin_job_lag_records)
            > max by (job_namespace, job_name) (streamjoin_job_lag_records offset 10m)
          and
          max by (job_namespace, job_name) (streamjoin_job_lag_records)
            > 60 * sum by (job_namespace, job_name) (
              max by (job_namespace, job_name, topic) (rate(streamjoin_job_read_records_total[5m]))
            )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} is falling behind.
          description: Its lag is over a minute's work, and growing. Add workers, unless one key or partition is the cause.

      - alert: StreamJoinWatermarkStalled
        expr: |
          max by (job_namespace, job_name) (rate(streamjoin_job_read_records_total[5m])) > 0
          unless
          max by (job_namespace, job_name) (streamjoin_job_watermark_timestamp_seconds)
            > max by (job_namespace, job_name) (streamjoin_job_watermark_timestamp_seconds offset 10m)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Time stands still in job {{ $labels.job_namespace }}/{{ $labels.job_name }}.
          description: Records are read, and no window closes. The status page names the partition that holds time back.

      - alert: StreamJoinCheckpointsFailing
        expr: max by (job_namespace, job_name) (streamjoin_job_problem{reason=~"CheckpointStalled|CheckpointStoreFailure"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} completes no checkpoint.
          description: The shuffle topic grows, and in the end the routers pause. Check the checkpoint store.

      - alert: StreamJoinSourceIdle
        expr: max by (job_namespace, job_name) (streamjoin_job_problem{reason="SourceIdle"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A topic of job {{ $labels.job_namespace }}/{{ $labels.job_name }} is idle while others flow.
          description: Rows go out without it, so a dead feed of signals gives labels of 0. Check its producers.

      # Its value is the time.outOfOrder that would have covered them: the present one, and the top of the last bucket.
      - alert: StreamJoinRecordsBehind
        expr: |
          max by (job_namespace, job_name, source) (streamjoin_job_out_of_order_seconds)
          + histogram_quantile(
            1, max by (job_namespace, job_name, source, le) (rate(streamjoin_job_lateness_seconds_bucket[5m]))
          )
          and
          max by (job_namespace, job_name, source) (rate(streamjoin_job_lateness_seconds_count[5m]))
          / sum by (job_namespace, job_name, source) (
            max by (job_namespace, job_name, source, outcome) (rate(streamjoin_job_records_total{outcome!="filtered"}[5m]))
          )
          > 0.001
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Rows of job {{ $labels.job_namespace }}/{{ $labels.job_name }} go out without records of source {{ $labels.source }}.
          description: They come after their windows have closed. A time.outOfOrder of {{ $value | humanizeDuration }} would have covered them. If they woke an idle partition, raise time.idleAfter instead.

      - alert: StreamJoinFieldVanished
        expr: max by (job_namespace, job_name) (streamjoin_job_problem{reason="FieldVanished"})
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} filters out far more records than before for lack of a field.
          description: A producer may have renamed a field that a source's `where` reads. The job's status names the source.

      - alert: StreamJoinProblemLasts
        expr: |
          max by (job_namespace, job_name, reason) (
            streamjoin_job_problem{severity!="halt", reason!~"CheckpointStalled|CheckpointStoreFailure|SourceIdle|PartitionIdle|RecordsBehind|FieldVanished"}
          )
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} has had {{ $labels.reason }} for 30 minutes.
          description: Its status names the cause and the remedy.

      - alert: StreamJoinManyRejects
        expr: |
          sum by (job_namespace, job_name, source) (
            max by (job_namespace, job_name, source, outcome) (rate(streamjoin_job_records_total{outcome=~"late|rejected"}[5m]))
          )
          / sum by (job_namespace, job_name, source) (
            max by (job_namespace, job_name, source, outcome) (rate(streamjoin_job_records_total[5m]))
          )
          > 0.01
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Job {{ $labels.job_namespace }}/{{ $labels.job_name }} cannot use {{ $value | humanizePercentage }} of source {{ $labels.source }}.
          description: The records are late or rejected. They are in the rejects topic, each with its reason.

      - alert: StreamJoinSignalUnmatched
        expr: |
          max by (job_namespace, job_name, signal) (rate(streamjoin_job_signal_records_total{outcome="unmatched"}[15m]))
          > max by (job_namespace, job_name, signal) (rate(streamjoin_job_signal_records_total{outcome="matched"}[15m]))
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Most records of signal {{ $labels.signal }} match no event in job {{ $labels.job_namespace }}/{{ $labels.job_name }}.
          description: Either the window is too short, or the two sides' keys or times do not agree.
