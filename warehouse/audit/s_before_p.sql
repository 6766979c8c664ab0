WITH s AS (
    SELECT event_id, report_id, station, network, time, source_file, source_line FROM picks
    WHERE phase IN ('S', 'Sg', 'Sn', 'Sb') AND coalesce(weight_code, 0) < 4
)
SELECT s.event_id, s.station, s.source_file, s.source_line,
    format('S at {} is {:.2f} s before P.', s.station, epoch(min(p.time)) - epoch(s.time)) AS message
FROM picks AS p
JOIN s ON p.event_id = s.event_id AND p.station = s.station
WHERE p.phase IN ('P', 'Pg', 'Pn', 'Pb') AND coalesce(p.weight_code, 0) < 4
    AND p.network IS NOT DISTINCT FROM s.network AND p.report_id IS NOT DISTINCT FROM s.report_id
GROUP BY s.event_id, s.station, s.source_file, s.source_line, s.time
HAVING s.time <= min(p.time)
