"""Stored versions, and SQL over them."""
