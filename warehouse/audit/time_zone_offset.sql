-- Pair events of two sources that are near in place and whole hours apart. Busy catalogs give such pairs by
-- chance at every offset, so one offset must stand out from the rest and cover much of what the sources share.
WITH listed AS (
    SELECT event_id, agency || ' (' || parse_filename(source_file, 'both_slash') || ')' AS source,
        source_file, commit_id, epoch(time) AS second, latitude, longitude, coalesce(time_precision_s, 0) AS precision_s
    FROM origins
    WHERE origin_kind <> 'graded' AND time IS NOT NULL AND precision_s <= 60
),
sources AS (
    SELECT coalesce(source, 'the picks') AS source, count(*) AS n_events FROM listed GROUP BY ALL
),
sampled AS (
    SELECT * REPLACE (coalesce(source, 'the picks') AS source), floor(second / 120)::BIGINT AS slot FROM listed
    WHERE (SELECT count(*) FROM sources) > 1
),
probes AS (
    FROM sampled QUALIFY row_number() OVER (PARTITION BY source ORDER BY hash(event_id)) <= 500
),
shifted AS (
    SELECT probes.*, halves / 2 AS hours, slot + halves * 15 + beside AS wanted_slot
    FROM probes, range(-28, 29) AS offsets(halves), range(-1, 2) AS neighbours(beside)
    WHERE halves <> 0
),
offsets AS (
    SELECT one.source, other.source AS other_source, hours, count(DISTINCT one.event_id) AS n_pairs,
        -- Local time is ahead of UTC in the east, and behind it in the west.
        min(if(hours * one.longitude > 0, other.source_file, one.source_file)) AS source_file,
        min(if(hours * one.longitude > 0, other.commit_id, one.commit_id)) AS commit_id
    FROM shifted AS one
    JOIN sampled AS other ON other.slot = one.wanted_slot
    WHERE one.source <> other.source AND one.event_id <> other.event_id
        AND abs(other.second - one.second - hours * 3600) <= greatest(one.precision_s, other.precision_s) + 5
        AND distance_km(one.latitude, one.longitude, other.latitude, other.longitude) <= 100
    GROUP BY ALL
),
ranked AS (
    SELECT offsets.*, least(500, one.n_events) AS n_probes, one.n_events, other.n_events AS other_n_events,
        lead(n_pairs, 1, 0) OVER (PARTITION BY offsets.source, other_source ORDER BY n_pairs DESC, hours) AS n_by_chance
    FROM offsets
    JOIN sources AS one ON one.source = offsets.source
    JOIN sources AS other ON other.source = other_source
    QUALIFY row_number() OVER (PARTITION BY offsets.source, other_source ORDER BY n_pairs DESC, hours) = 1
)
SELECT source_file,
    concat(
        format('{} of {} events of {} stand in {} {:g} hours {}.', n_pairs, n_probes, source, other_source,
            abs(hours), if(hours > 0, 'later', 'earlier')),
        format(' Likely in local time: {}, of commit {}.', parse_filename(source_file, 'both_slash'), commit_id)
    ) AS message
FROM ranked
WHERE (n_events, source) < (other_n_events, other_source)
    AND n_pairs >= least(3, greatest(2, n_probes)) AND n_pairs > 3 * n_by_chance AND n_pairs >= 0.05 * n_probes
