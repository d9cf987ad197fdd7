# KuaiRand's log has one line for a view and its feedback, with one time. Some lines are there twice.
apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: kuairand-samples
spec:
  sources:
    - name: impression
      topic: log
      id: [user_id, video_id, time_ms]
      key: [user_id, video_id]
      time: { field: time_ms }
      dedupe: { by: [time_ms], within: 1m }
      # The other columns are the feedback, which a trainer must not find among its inputs.
      keep: [user_id, video_id, tab]
    - name: play
      topic: log
      key: [user_id, video_id]
      time: { field: time_ms }
      dedupe: { by: [time_ms], within: 1m }
    - name: click
      topic: log
      where: record.is_click == 1
      key: [user_id, video_id]
      time: { field: time_ms }
      dedupe: { by: [time_ms], within: 1m }
    - { name: like, topic: log, where: record.is_like == 1, key: [user_id, video_id], time: { field: time_ms } }
    - {
        name: profile,
        topic: users,
        changelog: upsert,
        key: [user_id],
        keep: [user_active_degree, register_days_range],
      }
    - { name: video, topic: videos, changelog: upsert, key: [video_id], keep: [tag, video_duration] }
  join:
    label:
      events: impression
      after: 0s
      signals: [click, like]
      labels:
        watchMs: { source: play, sum: play_time_ms }
      features:
        profile: { source: profile, key: [user_id] }
        video: { source: video, key: [video_id] }
        userViews: { source: impression, key: [user_id], over: 7d, count: {} }
        userClicks: { source: click, key: [user_id], over: 7d, count: {} }
        userLikes: { source: impression, key: [user_id], over: 7d, sum: is_like }
        userWatchMs: { source: impression, key: [user_id], over: 7d, avg: play_time_ms }
        videoViews: { source: impression, key: [video_id], over: 7d, count: {} }
        videoClicks: { source: click, key: [video_id], over: 7d, count: {} }
        lastItems: { source: click, key: [user_id], over: 7d, last: video_id, limit: 5 }
      negatives: { rate: 0.25, of: [click, like] }
  output:
    topic: kuairand-samples
