SELECT event_id, origins.source_file, origins.source_line,
    CASE
        WHEN latitude = 0 AND longitude = 0 THEN 'Its position is 0°, 0°, which often stands for none.'
        WHEN origins.magnitude > 9.5 OR origins.magnitude < -5
            THEN format('Its magnitude is {:g}, which often stands for none.', origins.magnitude)
        WHEN depth_km < -5 OR depth_km > 700 THEN format('Its depth is {:g} km.', depth_km)
        WHEN depth_km > 15 AND regexp_matches(origins.event_type, 'blast|explosion')
            THEN format('It is called {}, but is {:g} km deep.', origins.event_type, depth_km)
        WHEN epoch(time) - coalesce(time_precision_s, 0) > epoch(first_pick_time) + 1
            THEN format('Its origin time is {:.1f} s after its first pick.', epoch(time) - epoch(first_pick_time))
        WHEN n_stations > n_picks AND n_picks > 0
            THEN format('It has {} stations, but only {} picks.', n_stations, n_picks)
    END AS message
FROM origins
JOIN events USING (event_id)
WHERE origin_kind = 'bulletin' AND message IS NOT NULL
