-- Is the network getting better? The share of events with a level, year by year.
SELECT year(time) AS year, count(*) AS n_events, count(gt_km) AS n_gt, round(count(gt_km) / count(*), 2) AS share
FROM catalog
WHERE time IS NOT NULL
GROUP BY ALL
ORDER BY year
