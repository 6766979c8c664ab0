-- Which clauses do events fail most?
SELECT criteria, clause, condition,
    count(*) FILTER (outcome = 'fail') AS n_fail, count(*) FILTER (outcome = 'unknown') AS n_unknown
FROM grade_clauses
GROUP BY ALL
ORDER BY n_fail DESC, criteria, clause
