WITH pairs AS (
    SELECT event_id, bulletin.agency, bulletin.source_file, bulletin.source_line, located.ellipse_major_km,
        if(gt_basis = 'blast_log', NULL, gt_km) AS level_km,
        distance_km(bulletin.latitude, bulletin.longitude, located.latitude, located.longitude) AS apart_km
    FROM origins AS bulletin
    JOIN origins AS located USING (event_id)
    JOIN catalog USING (event_id)
    WHERE bulletin.origin_kind = 'bulletin' AND located.origin_kind = 'located'
)
SELECT event_id, source_file, source_line,
    format('{} puts it {:.0f} km from where its picks do.', agency, apart_km) AS message
FROM pairs
WHERE apart_km > greatest(if(level_km <= 5, 10, 20), 2 * ellipse_major_km)
