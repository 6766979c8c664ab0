WITH logs AS (
    SELECT source_file, count(*) AS n_entries, min(time) - INTERVAL 1 DAY AS since, max(time) + INTERVAL 1 DAY AS until
    FROM blasts
    WHERE latitude IS NOT NULL
    GROUP BY source_file
    HAVING count(event_id) = 0 AND n_entries > 1
)
SELECT source_file, format('None of the {} entries of this blast log matches an event.', n_entries) AS message
FROM logs
WHERE EXISTS (FROM catalog WHERE time BETWEEN since AND until)
