SELECT event_id, source_file, source_line,
    format('Its picks put it {:.0f} km from the logged blast.', mislocation_km) AS message
FROM catalog
WHERE mislocation_km > 10
