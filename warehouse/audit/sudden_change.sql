WITH counts AS (
    SELECT count(*) AS n_events, count(before.gt_km) AS n_levels,
        count(*) FILTER (now.event_id IS NULL AND before.event_id NOT IN (SELECT alias FROM event_aliases)) AS n_gone,
        count(*) FILTER (before.gt_km IS NOT NULL AND now.event_id IS NOT NULL AND now.gt_km IS NULL) AS n_lost,
        count(*) FILTER (distance_km(before.latitude, before.longitude, now.latitude, now.longitude) > 5) AS n_moved
    FROM previous.catalog AS before
    LEFT JOIN catalog AS now USING (event_id)
)
SELECT format('{} of {} events {} since the version before.', n, n_before, what) AS message
FROM counts, LATERAL (
    VALUES (n_gone, n_events, 'vanished'), (n_lost, n_levels, 'lost their level'), (n_moved, n_events, 'moved over 5 km')
) AS changes(n, n_before, what)
WHERE n >= 5 AND n > 0.2 * n_before
