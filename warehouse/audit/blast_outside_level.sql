WITH claims AS (
    SELECT grades.event_id, criteria, level_km, blast_gt_km, blast.source_file, blast.source_line,
        distance_km(blast.latitude, blast.longitude, graded.latitude, graded.longitude) AS apart_km
    FROM grades
    JOIN events USING (event_id)
    JOIN origins AS blast ON blast.event_id = grades.event_id AND blast.origin_kind = 'blast_log'
    JOIN origins AS graded ON graded.origin_id = grades.origin_id
    WHERE outcome = 'pass'
)
SELECT event_id, source_file, source_line,
    format('{} claims {:g} km, but the logged blast, itself good to {:g} km, is {:.2f} km away.',
        criteria, level_km, blast_gt_km, apart_km) AS message
FROM claims
WHERE apart_km > level_km
