-- Who mended the catalog, why, and which version was the first to include it?
SELECT commits.commit_id, author, message, reverted, arg_min(version, number) AS first_in
FROM commits
LEFT JOIN versions ON versions.commit_id >= commits.commit_id
WHERE action IN ('correct', 'retract', 'revert', 'merge', 'split', 'waive')
GROUP BY ALL
ORDER BY commits.commit_id
