"""A complete example: the published Korean tables, and a simulated network."""
