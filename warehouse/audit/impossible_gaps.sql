-- Always gap <= secondary gap <= 2 * gap, and N stations leave a gap of at least 360 / N.
-- Bulletins round to whole degrees, which the slack allows for.
SELECT event_id, source_file, source_line,
    CASE
        WHEN secondary_gap_deg < gap_deg
            THEN format('The secondary gap, {:g}°, is below the gap, {:g}°.', secondary_gap_deg, gap_deg)
        WHEN secondary_gap_deg > 2 * gap_deg + 1.5
            THEN format('The secondary gap, {:g}°, is over twice the gap, {:g}°.', secondary_gap_deg, gap_deg)
        WHEN n_stations > 0 AND gap_deg > 0 AND gap_deg + 1 < 360 / n_stations
            THEN format('{} stations cannot leave a gap of only {:g}°.', n_stations, gap_deg)
    END AS message
FROM origins
WHERE origin_kind = 'bulletin' AND message IS NOT NULL
