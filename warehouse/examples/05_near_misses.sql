-- Which events miss a better level by one clause only?
SELECT event_id, gt_level, criteria, any_value(condition) AS condition, any_value(observed) AS observed
FROM grade_clauses
JOIN grades USING (event_id, criteria)
JOIN catalog USING (event_id)
WHERE grade_clauses.outcome <> 'pass' AND (gt_km IS NULL OR level_km < gt_km)
GROUP BY ALL
HAVING count(*) = 1
ORDER BY event_id, criteria
