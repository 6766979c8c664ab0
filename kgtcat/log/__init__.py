"""The immutable log: commits of records, and their replay."""
