"""Which reports, blasts and loose picks are one event."""
