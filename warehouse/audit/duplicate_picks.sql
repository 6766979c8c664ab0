-- A repeat's id ends in #2, #3, ..., so only the events that have one need grouping.
SELECT event_id, station, arg_max(source_file, source_line) AS source_file, max(source_line) AS source_line,
    format('{} at {} is given {} times, {:.2f} s apart.', phase, station, count(*),
        epoch(max(time)) - epoch(min(time))) AS message
FROM picks
WHERE event_id IN (SELECT event_id FROM picks WHERE suffix(pick_id, '#2'))
    AND time IS NOT NULL AND phase IS NOT NULL AND coalesce(weight_code, 0) < 4
GROUP BY event_id, report_id, network, station, location, channel, phase, method
HAVING count(*) > 1
UNION ALL
-- P and Pg are one arrival where the model predicts one time for both.
SELECT event_id, station, arg_max(source_file, commit_id), arg_max(source_line, commit_id),
    format('{} at {} are one arrival, {:.2f} s apart, and both were used.',
        string_agg(phase, ' and ' ORDER BY phase), station, epoch(max(time)) - epoch(min(time)))
FROM (
    SELECT pick_id, residual_s FROM arrivals
    WHERE used AND event_id IN (SELECT event_id FROM arrivals WHERE used AND length(phase) > 1)
)
JOIN picks USING (pick_id)
GROUP BY event_id, station, station_latitude, sensor_depth_m, upper(left(phase, 1))
HAVING count(*) > 1 AND max(epoch(time) - residual_s) - min(epoch(time) - residual_s) < 0.002
