-- Each station's P residuals are cut into up to 12 stretches of time. A clock or a move shows as a difference
-- between the stretches' medians, far beyond what their scatter explains. Large catalogs are thinned first.
WITH sampled AS (
    SELECT event_id, time FROM catalog WHERE status = 'located'
    QUALIFY row_number() OVER (ORDER BY time, event_id) % ceil(count(*) OVER () / 10000) = 0
),
residuals AS (
    SELECT concat_ws('.', network, station) AS code, station, time, residual_s,
        row_number() OVER (PARTITION BY code ORDER BY time, event_id, residual_s) - 1 AS place,
        count(*) OVER (PARTITION BY code) AS n_picks
    FROM arrivals
    JOIN sampled USING (event_id)
    WHERE phase IN ('P', 'Pg', 'Pn') AND (used OR reason = 'outlier')
),
stretches AS (
    SELECT code, station, place * least(12, n_picks // 10) // n_picks AS stretch, min(time) AS since,
        median(residual_s) AS level_s, 1.4826 * mad(residual_s) AS scatter_s, count(*) AS n_picks
    FROM residuals
    WHERE n_picks >= 20
    GROUP BY ALL
),
steps AS (
    SELECT *, level_s - lag(level_s) OVER (PARTITION BY code ORDER BY stretch) AS step_s FROM stretches
),
courses AS (
    SELECT code, station, max(level_s) - min(level_s) AS range_s, arg_max(step_s, abs(step_s)) AS step_s,
        arg_max(since, abs(step_s)) AS step_time, arg_min(level_s, stretch) AS first_s,
        arg_max(level_s, stretch) AS last_s, 1.25 * median(scatter_s) / sqrt(min(n_picks)) AS error_s,
        median(scatter_s) AS scatter_s
    FROM steps
    GROUP BY ALL
)
SELECT station,
    if(abs(step_s) > 0.5 * range_s,
        format('The P residuals of {} jump by {:+.2f} s around {}.', code, step_s, strftime(step_time, '%Y-%m-%d')),
        format('The P residuals of {} drift over {:.2f} s, from {:+.2f} to {:+.2f} s.', code, range_s, first_s, last_s)
    ) AS message
FROM courses
WHERE range_s > greatest(0.25, 7 * error_s, 2 * scatter_s)
