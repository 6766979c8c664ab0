-- A repeat's id ends in #2, #3, ..., so only the events that have one need grouping.
SELECT event_id, station, arg_max(source_file, source_line) AS source_file, max(source_line) AS source_line,
    format('{} at {} is given {} times, {:.2f} s apart.', phase, station, count(*),
        epoch(max(time)) - epoch(min(time))) AS message
FROM picks
WHERE event_id IN (SELECT event_id FROM picks WHERE suffix(pick_id, '#2'))
    AND time IS NOT NULL AND phase IS NOT NULL AND coalesce(weight_code, 0) < 4
GROUP BY event_id, report_id, network, station, location, channel, phase, method
HAVING count(*) > 1
