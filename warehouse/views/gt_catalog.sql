-- One row per event with a level, at the origin that the level vouches for
SELECT catalog.* REPLACE (
    origins.origin_id AS origin_id,
    origins.origin_kind AS origin_kind,
    origins.latitude AS latitude,
    origins.longitude AS longitude,
    origins.depth_km AS depth_km,
    origins.ellipse_major_km AS ellipse_major_km,
    origins.ellipse_minor_km AS ellipse_minor_km,
    origins.ellipse_azimuth_deg AS ellipse_azimuth_deg,
    0.0::DOUBLE AS gt_offset_km,
    -- A logged blast keeps the time and the figures of its seismic solution.
    if(gt_basis = 'blast_log', catalog.time, origins.time) AS time,
    if(gt_basis = 'blast_log', catalog.n_picks, seen.n_picks) AS n_picks,
    if(gt_basis = 'blast_log', catalog.n_stations, seen.n_stations) AS n_stations,
    if(gt_basis = 'blast_log', catalog.gap_deg, seen.gap_deg) AS gap_deg,
    if(gt_basis = 'blast_log', catalog.secondary_gap_deg, seen.secondary_gap_deg) AS secondary_gap_deg,
    if(gt_basis = 'blast_log', catalog.network_metric, seen.network_metric) AS network_metric,
    if(gt_basis = 'blast_log', catalog.cpq, seen.cpq) AS cpq,
    if(gt_basis = 'blast_log', catalog.nearest_km, seen.nearest_km) AS nearest_km,
    if(gt_basis = 'blast_log', catalog.rms_s, seen.rms_s) AS rms_s,
    if(gt_basis = 'blast_log', catalog.seh_km, seen.seh_km) AS seh_km,
    if(gt_basis = 'blast_log', catalog.sez_km, seen.sez_km) AS sez_km,
    if(gt_basis = 'blast_log', catalog.quality, origins.quality) AS quality
)
FROM catalog
JOIN origins ON origins.origin_id = catalog.gt_origin_id
LEFT JOIN criteria ON criteria.name = catalog.gt_basis
LEFT JOIN geometries AS seen ON seen.event_id = catalog.event_id AND seen.selection = criteria.selection
ORDER BY time, catalog.event_id
