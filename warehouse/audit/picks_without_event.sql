SELECT source_file, min(source_line) AS source_line,
    format('Picks that name no event, and fit no origin or several equally: {}.', count(*)) AS message
FROM picks
WHERE event_id IS NULL
GROUP BY source_file
