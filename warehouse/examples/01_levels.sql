-- How many events have each level, and on what basis?
SELECT gt_level, gt_basis, count(*) AS n_events
FROM catalog
GROUP BY gt_km, gt_level, gt_basis
ORDER BY gt_km, gt_basis
