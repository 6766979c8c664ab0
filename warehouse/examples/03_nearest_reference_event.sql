-- For each event without a level, which ground-truth event is nearest? It can serve as a master event.
SELECT event.event_id, arg_min(reference.event_id, km) AS reference_id, round(min(km), 1) AS apart_km
FROM catalog AS event, gt_catalog AS reference,
    LATERAL (SELECT distance_km(event.latitude, event.longitude, reference.latitude, reference.longitude) AS km)
WHERE event.gt_km IS NULL AND km < 50
GROUP BY ALL
ORDER BY event.event_id
