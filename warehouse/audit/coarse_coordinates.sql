WITH steps AS (
    SELECT catalog.event_id, gt_level, gt_km, origins.source_file, origins.source_line, max(step_deg) AS step_deg
    FROM catalog
    JOIN origins ON origins.origin_id = gt_origin_id AND origins.origin_kind IN ('bulletin', 'blast_log')
    JOIN (VALUES (1.0), (0.1), (0.01)) AS roundings(step_deg)
        ON abs(origins.latitude / step_deg - round(origins.latitude / step_deg)) < 1e-6
        AND abs(origins.longitude / step_deg - round(origins.longitude / step_deg)) < 1e-6
    GROUP BY ALL
)
SELECT event_id, source_file, source_line,
    format('It is {}, but its coordinates seem rounded to {:g}°, or {:.0f} km.', gt_level, step_deg::DOUBLE,
        step_deg::DOUBLE * 111.2) AS message
FROM steps
WHERE step_deg * 111.2 > gt_km
