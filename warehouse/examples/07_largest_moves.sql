-- Which ten epicentres have moved furthest since v1?
SELECT event_id, round(distance_km(old.latitude, old.longitude, new.latitude, new.longitude), 2) AS shift_km,
    round(new.depth_km - old.depth_km, 2) AS deeper_km
FROM v1.catalog AS old
JOIN catalog AS new USING (event_id)
WHERE shift_km > 0
ORDER BY shift_km DESC, event_id
LIMIT 10
