-- Which events have another level now than in v1? `kgtcat diff` also says why.
SELECT event_id, old.gt_level AS in_v1, new.gt_level AS now
FROM v1.catalog AS old
JOIN catalog AS new USING (event_id)
WHERE old.gt_level IS DISTINCT FROM new.gt_level
ORDER BY event_id
