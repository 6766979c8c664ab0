-- Which stations are the nearest one to the most ground-truth events?
SELECT station, count(*) AS n_events
FROM (
    SELECT event_id, arg_min(station, (distance_km, station)) AS station
    FROM arrivals
    SEMI JOIN gt_catalog USING (event_id)
    WHERE used
    GROUP BY event_id
)
GROUP BY station
ORDER BY n_events DESC, station
