"""A versioned, audited ground-truth catalog of earthquakes and explosions."""
