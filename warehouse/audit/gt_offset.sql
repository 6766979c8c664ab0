SELECT event_id,
    format('Its epicentre is {:.1f} km from the one that {} vouches for.', gt_offset_km, gt_level) AS message
FROM catalog
WHERE gt_offset_km > gt_km
