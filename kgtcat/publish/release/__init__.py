"""Releases: folders that another agency can load, check and grade again."""
