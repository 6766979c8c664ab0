WITH levels AS (
    SELECT name, locator, event_id,
        latitude NOT BETWEEN south_deg AND north_deg
        OR (longitude - west_deg + 720) % 360 > if(east_deg < west_deg, 360, 0) + east_deg - west_deg AS is_outside
    FROM catalog
    JOIN criteria ON name = gt_basis
)
SELECT format('{} gives {} events their level outside the region that it was calibrated for, such as {}.',
    name, count(*), min(event_id)) AS message
FROM levels
WHERE is_outside
GROUP BY name
UNION ALL
SELECT format('{} was calibrated with {}, but gives {} events their level with {}.',
    name, locator, count(*), "locate.method")
FROM levels, settings
WHERE locator <> "locate.method"
GROUP BY name, locator, "locate.method"
