"""Studies: each reads a version and answers one question."""
