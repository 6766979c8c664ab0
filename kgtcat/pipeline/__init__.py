"""Running the steps: what is stale, in which batches, and the version that comes of it."""
