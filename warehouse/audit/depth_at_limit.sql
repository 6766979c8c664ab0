SELECT event_id,
    CASE
        WHEN depth_pinned THEN format('The depth stopped at a limit, {:.1f} km.', depth_km)
        WHEN on_edge THEN 'The likeliest point is on the edge of the search box.'
        ELSE 'The picks fit several separate places.'
    END AS message
FROM origins
JOIN events USING (event_id)
WHERE origin_kind = 'located' AND (depth_pinned OR on_edge OR multimodal)
    -- The surface is where a blast should be.
    AND NOT (depth_km < 1 AND (shot_id IS NOT NULL OR regexp_matches(coalesce(events.event_type, ''), 'blast|explosion'))
        AND NOT coalesce(multimodal, false))
