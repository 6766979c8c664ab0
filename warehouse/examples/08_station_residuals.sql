-- Which stations are always early or late? `kgtcat invert jhd` turns this into delays.
SELECT station, phase, count(*) AS n_picks, round(median(residual_s), 2) AS median_s,
    round(1.4826 * mad(residual_s), 2) AS scatter_s
FROM arrivals
WHERE used
GROUP BY ALL
HAVING n_picks >= 10
ORDER BY abs(median_s) DESC, station, phase
