-- Positions are counted in cells of 2°. One is suspect if it has next to nothing around it, while its mirror
-- image falls where the catalog is crowded. A file too large to stand apart so is judged by its middle.
WITH positions AS (
    SELECT NULL AS event_id, station, 'Station ' || station AS what, latitude, longitude, source_file, source_line
    FROM stations
    UNION ALL
    SELECT event_id, NULL, 'The origin', latitude, longitude, source_file, source_line FROM origins
    WHERE origin_kind = 'bulletin'
    UNION ALL
    SELECT event_id, NULL, 'Blast ' || shot_id, latitude, longitude, source_file, source_line FROM blasts
),
placed AS (
    SELECT *, floor(latitude / 2) AS cell_y, floor(longitude / 2) AS cell_x FROM positions
    WHERE latitude IS NOT NULL AND longitude IS NOT NULL
),
crowds AS (
    SELECT cell_y + north AS cell_y, cell_x + east AS cell_x, sum(n) AS n_near
    FROM (SELECT cell_y, cell_x, count(*) AS n FROM placed GROUP BY ALL), range(-1, 2) AS a(north), range(-1, 2) AS b(east)
    GROUP BY ALL
),
few AS (SELECT count(*) / 5 AS n_few FROM placed),
suspects AS (
    SELECT event_id, station, what, latitude, longitude, source_file, source_line,
        greatest(4 * n_near, n_few) AS n_needed
    FROM placed JOIN crowds USING (cell_y, cell_x), few
    WHERE n_near <= n_few
    UNION ALL BY NAME
    SELECT 'The whole file' AS what, latitude, longitude, source_file, n_near AS n_needed
    FROM (SELECT source_file, median(latitude) AS latitude, median(longitude) AS longitude FROM placed GROUP BY ALL)
    JOIN crowds ON cell_y = floor(latitude / 2) AND cell_x = floor(longitude / 2), few
    WHERE n_near > n_few
),
mirrored AS (
    SELECT *, unnest([
        {'how': 'latitude and longitude swapped', 'y': longitude, 'x': latitude},
        {'how': 'the sign of its latitude flipped', 'y': -latitude, 'x': longitude},
        {'how': 'the sign of its longitude flipped', 'y': latitude, 'x': -longitude},
        {'how': 'both signs flipped', 'y': -latitude, 'x': -longitude}
    ]) AS mirror
    FROM suspects
)
SELECT event_id, station, source_file, source_line,
    format('{} stands apart at {:g}, {:g}; with {} it would be among {} others.', what, latitude, longitude,
        mirror.how, n_near) AS message
FROM mirrored
JOIN crowds ON cell_y = floor(mirror.y / 2) AND cell_x = floor(mirror.x / 2)
WHERE distance_km(latitude, longitude, mirror.y, mirror.x) > 500 AND n_near >= n_needed
QUALIFY row_number() OVER (PARTITION BY what, source_file, source_line
    ORDER BY starts_with(mirror.how, 'both'), n_near DESC, mirror.how) = 1
