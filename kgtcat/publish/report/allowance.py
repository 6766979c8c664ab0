"""How much a report may hold, so that it can be mailed and still responds."""

from dataclasses import astuple, dataclass

MOST_BYTES = 18_000_000
"""Mail grows a file by a third, and most servers stop at 25 MB."""


@dataclass(frozen=True)
class Allowance:
    events: int = 200_000
    detail_rows: int = 600_000
    """Rows of arrivals, origins and clauses, which only an event's panel shows."""
    changes: int = 20_000
    earlier_changes: int = 2_000
    """Changes whose cause is traced in each earlier step of the events' histories."""
    earlier_versions: int = 12
    findings_per_check: int = 2_000
    figure_bytes: int = 6_000_000

    def halved(self) -> "Allowance":
        return Allowance(*(most // 2 for most in astuple(self)))
