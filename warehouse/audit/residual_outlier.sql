-- One finding per event. In a poor model all residuals are large, so a pick must also stand out from its event's.
WITH judged AS (
    SELECT event_id, pick_id, station, phase, residual_s, used, abs(residual_s) / sigma_s AS sigmas
    FROM arrivals
    WHERE used OR reason = 'outlier'
),
scatters AS (
    SELECT event_id, 1.4826 * median(abs(residual_s)) AS scatter_s FROM judged
    WHERE event_id IN (SELECT event_id FROM judged WHERE sigmas > 5)
    GROUP BY event_id
),
worst AS (
    SELECT *, count(*) OVER event - 1 AS n_others,
        string_agg(phase || ' at ' || station, ', ') OVER (event ORDER BY sigmas DESC, pick_id
            ROWS BETWEEN 1 FOLLOWING AND 5 FOLLOWING) AS others
    FROM judged
    JOIN scatters USING (event_id)
    WHERE sigmas > 5 AND (abs(residual_s) > 5 * scatter_s OR sigmas > if(used, 15, 8))
    WINDOW event AS (PARTITION BY event_id)
    QUALIFY row_number() OVER (event ORDER BY sigmas DESC, pick_id) = 1
)
SELECT worst.event_id, worst.station, source_file, source_line,
    concat(
        format('{} at {} is {:.2f} s {}, or {:.0f} sigma, and was {}.', worst.phase, worst.station, abs(residual_s),
            if(residual_s > 0, 'late', 'early'), sigmas, if(used, 'used', 'left out')),
        ' Also far off: ' || others || if(n_others > 5, format(' and {} more.', n_others - 5), '.')
    ) AS message
FROM picks
JOIN worst USING (pick_id)
