SELECT catalog.event_id, catalog.source_file, catalog.source_line,
    format('It is {} by {}, but the 95 % ellipse of that origin reaches {:.0f} km.',
        gt_level, gt_basis, origins.ellipse_major_km) AS message
FROM catalog
JOIN origins ON origins.origin_id = gt_origin_id
WHERE origins.origin_kind = 'graded' AND origins.ellipse_major_km > 3 * gt_km
