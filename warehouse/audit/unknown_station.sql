SELECT station, min(source_file) AS source_file, arg_min(source_line, (source_file, source_line)) AS source_line,
    if(count(DISTINCT event_id) = 1, min(event_id), NULL) AS event_id,
    format('{} has no position. Picks not used: {}.', concat_ws('.', network, station), count(*)) AS message
FROM picks
WHERE station_status = 'unknown station'
GROUP BY network, station
