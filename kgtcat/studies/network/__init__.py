"""Maps of what a network can do, and of what more stations would add."""
