"""Deriving ground-truth criteria by resampling, and ranking velocity models."""
