"""How many cores there are to work on."""

import os


def core_count() -> int:
    """KGTCAT_THREADS, else all that this process may use."""
    chosen = os.environ.get("KGTCAT_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
