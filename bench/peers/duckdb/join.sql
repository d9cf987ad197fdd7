-- The label join on files. $views, $engagements and $samples are paths, and $after is the window in milliseconds.
COPY (
  WITH views AS MATERIALIZED (SELECT * FROM read_json($views, format = 'newline_delimited')),
  labels AS (
    SELECT
      v.viewId,
      bool_or(e.type = 'LIKE') AS liked,
      bool_or(e.type = 'SHARE') AS shared,
      bool_or(e.type = 'COMMENT') AS commented
    FROM views v
    JOIN read_json($engagements, format = 'newline_delimited') e
      ON e.userId = v.userId AND e.postId = v.postId AND e.ts BETWEEN v.ts AND v.ts + $after
    GROUP BY v.viewId
  )
  SELECT
    views.*,
    coalesce(liked, false)::INTEGER AS "like",
    coalesce(shared, false)::INTEGER AS "share",
    coalesce(commented, false)::INTEGER AS "comment"
  FROM views LEFT JOIN labels USING (viewId)
) TO $samples (FORMAT json)
