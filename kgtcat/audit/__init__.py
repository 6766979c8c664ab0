"""Checks that turn a version's faults into findings."""
