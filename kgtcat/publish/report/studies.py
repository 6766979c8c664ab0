"""The studies that had been saved when a version was built."""

import base64
import json
from typing import Any

import polars as pl

from kgtcat.log.replay import Snapshot
from kgtcat.warehouse.versions import Version


def saved_studies(version: Version, most_figure_bytes: int) -> tuple[list[dict[str, Any]], int]:
    """The studies, newest first, and the number of their figures for which there was no room."""
    snapshot = Snapshot.at(version.log, version.commit_id)
    figures = snapshot.records("study_figures").sort("order", descending=True, maintain_order=True)
    kept = figures.filter(pl.col("png").bin.size().cum_sum() <= most_figure_bytes)
    studies = [
        {key: study[key] for key in ("name", "command", "version", "text")}
        | {
            "simulated": bool(json.loads(study["summary"] or "{}").get("simulated")),
            "figures": [
                (name, base64.b64encode(png).decode())
                for name, png in kept.filter(commit_id=study["commit_id"])["figure", "png"].rows()
            ],
        }
        for study in snapshot.records("studies").sort("order", descending=True).iter_rows(named=True)
    ]
    return studies, figures.height - kept.height
