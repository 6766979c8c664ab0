SELECT DISTINCT format('The delays {} belong with the model {}, but this version locates in {}.',
    delays.name, delays.model, settings.model) AS message
FROM delays, settings
WHERE delays.name = "locate.delays" AND delays.model <> settings.model
