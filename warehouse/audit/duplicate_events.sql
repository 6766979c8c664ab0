WITH placed AS (
    SELECT event_id, epoch(time) AS second, latitude, longitude, source_file, source_line FROM catalog
    WHERE time IS NOT NULL
),
pairs AS (
    SELECT one.*, other.event_id AS other_id, one.second - other.second AS apart_s,
        distance_km(one.latitude, one.longitude, other.latitude, other.longitude) AS apart_km
    FROM (SELECT *, floor(second) - back AS slot FROM placed, range(2) AS steps(back)) AS one
    JOIN placed AS other ON floor(other.second) = one.slot
    WHERE (other.second, other.event_id) < (one.second, one.event_id)
)
SELECT event_id, any_value(source_file) AS source_file, any_value(source_line) AS source_line,
    min(format('It is {:.2f} s and {:.1f} km from {}.', apart_s, apart_km, other_id)) AS message
FROM pairs
WHERE apart_s <= 1 AND apart_km <= 10
GROUP BY event_id
