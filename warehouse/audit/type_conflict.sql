SELECT event_id, source_file, source_line,
    format('The waveforms of {} stations say {} (p_explosion {:.2f}), but {}.', n_stations, label, p_explosion,
        CASE WHEN shot_id IS NULL THEN 'it is reported as ' || event_type ELSE 'it is the logged blast ' || shot_id END
    ) AS message
FROM discrimination JOIN events USING (event_id)
WHERE label NOT IN ('undecided', known_label)
