WITH centroids AS (
    SELECT event_id, name, avg(depth_km) AS centroid_km, coalesce(stddev_samp(depth_km), 0) AS sd_km
    FROM moment_tensors
    SEMI JOIN (FROM moment_tensors WHERE preferred) AS best USING (event_id, name, mode)
    WHERE trusted
    GROUP BY ALL
)
SELECT event_id, source_file, source_line,
    format('The moment tensor {} puts the centroid at {:.1f} km, but the hypocentre is at {:.1f} km.',
        name, centroid_km, depth_km) AS message
FROM centroids JOIN catalog USING (event_id)
WHERE abs(centroid_km - depth_km) > greatest(3, 2 * sqrt(sd_km ^ 2 + coalesce(sez_km, 0) ^ 2))
