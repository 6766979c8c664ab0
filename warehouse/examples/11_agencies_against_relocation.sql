-- How far are each agency's epicentres from those located here?
SELECT bulletin.agency, count(*) AS n_events, round(median(km), 2) AS median_km,
    round(quantile_cont(km, 0.95), 2) AS p95_km
FROM origins AS bulletin
JOIN origins AS located USING (event_id),
    LATERAL (SELECT distance_km(bulletin.latitude, bulletin.longitude, located.latitude, located.longitude) AS km)
WHERE bulletin.origin_kind = 'bulletin' AND located.origin_kind = 'located'
GROUP BY ALL
ORDER BY bulletin.agency
