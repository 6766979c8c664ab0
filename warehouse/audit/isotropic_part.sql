-- A full tensor is preferred only where it halves the misfit, which counts even if it is not trusted.
WITH shares AS (
    SELECT event_id, name, median(iso_pct) AS iso_pct, bool_or(trusted) AS trusted
    FROM moment_tensors
    WHERE mode = 'full' AND (trusted OR preferred)
    GROUP BY ALL
)
SELECT event_id, source_file, source_line,
    format('The moment tensor {}{} is {:+.0f} % isotropic, which slip on a fault is not.',
        name, if(trusted, '', ', though not trusted,'), iso_pct) AS message
FROM shares JOIN catalog USING (event_id)
WHERE abs(iso_pct) >= 20 AND origin_kind <> 'blast_log'
    AND coalesce(event_type, 'earthquake') IN ('earthquake', 'induced or triggered event', 'not reported')
