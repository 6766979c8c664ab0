"""Velocity structure and station delays from arrival times, solved together with the hypocentres."""
