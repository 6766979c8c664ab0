SELECT station, min(source_file) AS source_file, arg_min(source_line, (source_file, source_line)) AS source_line,
    if(count(DISTINCT event_id) = 1, min(event_id), NULL) AS event_id,
    format('{} was not open on {}. Picks not used: {}.', concat_ws('.', network, station),
        strftime(min(time), '%Y-%m-%d'), count(*)) AS message
FROM picks
WHERE station_status = 'outside the station''s epochs'
GROUP BY network, station
