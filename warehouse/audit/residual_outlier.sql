WITH far AS (
    SELECT event_id, pick_id, station, phase, residual_s, sigma_s, used FROM arrivals
    WHERE reason = 'outlier' OR (used AND abs(residual_s) > greatest(1, 5 * sigma_s))
)
SELECT far.event_id, far.station, source_file, source_line,
    format('{} at {} is {:.2f} s {}, or {:.0f} sigma, and was {}.', far.phase, far.station, abs(residual_s),
        if(residual_s > 0, 'late', 'early'), abs(residual_s) / far.sigma_s, if(used, 'used', 'left out')) AS message
FROM far
JOIN picks USING (pick_id)
