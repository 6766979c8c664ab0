SELECT DISTINCT format('The classifier {} is in use, but {}.', classifier, caveat) AS message
FROM discrimination
WHERE caveat IS NOT NULL
