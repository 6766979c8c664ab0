WITH pairs AS (
    SELECT station, one.source_file, one.source_line, one.network, other.network AS other_network,
        distance_km(one.latitude, one.longitude, other.latitude, other.longitude) AS apart_km
    FROM stations AS one
    JOIN stations AS other USING (station)
    WHERE (one.latitude, one.longitude) < (other.latitude, other.longitude)
        AND coalesce(one.start < other."end", true) AND coalesce(other.start < one."end", true)
        AND coalesce(one.location = other.location, true)
)
SELECT station, source_file, source_line,
    format('{} is at two places, {:.1f} km apart{}.', station, apart_km,
        if(network <> other_network, format(', in networks {} and {}', network, other_network), '')) AS message
FROM pairs
WHERE apart_km > 0.25
QUALIFY row_number() OVER (PARTITION BY station ORDER BY apart_km DESC, source_file, source_line) = 1
