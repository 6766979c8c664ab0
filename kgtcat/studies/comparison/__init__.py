"""Comparing velocity models, and sets of origins."""
