"""What a network can do: its location errors, its coverage, and where to add stations."""
