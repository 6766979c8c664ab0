"""Studies of one event's source."""
