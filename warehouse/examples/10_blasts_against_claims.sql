-- Do the criteria keep their promise? For the logged blasts that pass, how many are located within the level?
SELECT criteria, level_km, count(*) AS n_blasts, count(*) FILTER (km <= level_km) AS n_within,
    round(max(km), 2) AS worst_km
FROM grades
JOIN origins AS graded ON graded.origin_id = grades.origin_id
JOIN blasts ON blasts.event_id = grades.event_id,
    LATERAL (SELECT distance_km(graded.latitude, graded.longitude, blasts.latitude, blasts.longitude) AS km)
WHERE outcome = 'pass'
GROUP BY ALL
ORDER BY criteria
