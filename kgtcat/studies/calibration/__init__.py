"""Deriving and scoring GT criteria by resampling."""
