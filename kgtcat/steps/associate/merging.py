"""Reports of different agencies into events."""

from dataclasses import dataclass, field

import polars as pl

from kgtcat.settings import Settings
from kgtcat.steps.associate.pairing import Pair, choose, overlapping, with_distance

CLEAR_MARGIN = 0.1
"""By how much a pair must fit better than its rival, in units of the tolerances."""
FAR_APART_KM = 20.0
_SPAN = ["report_id", "from_s", "to_s", "latitude", "longitude", "is_timed"]
# Picks that name no event may join their own agency's origin, so they count as another agency's.
_VOICE = pl.when("is_bare").then(pl.col("agency") + ", bare picks").otherwise("agency").alias("agency")
_FORCE = "If they are one event, say so with `kgtcat merge`; if not, with `kgtcat split`."


@dataclass
class Merger:
    """Groups of reports, never with two of one agency unless a logged record forces it."""

    agencies: dict[str, str]
    kept_apart: set[frozenset[str]]
    groups: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[tuple[str, str, str]] = field(default_factory=list)
    """Each with its check's name, a report and a message."""

    def group(self, report: str) -> list[str]:
        return self.groups.get(report, [report])

    def is_open(self, pair: Pair) -> bool:
        return not any(
            self.agencies[one] == self.agencies[other] or frozenset((one, other)) in self.kept_apart
            for one in self.group(pair.left)
            for other in self.group(pair.right)
        )

    def join(self, one: str, other: str) -> None:
        if other not in self.group(one):
            members = self.group(one) + self.group(other)
            self.groups.update(dict.fromkeys(members, members))


def close_in_time(reports: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Pairs of different agencies' reports that may have the same origin time."""
    spans = reports.select(*_SPAN, _VOICE)
    spans = spans if spans["agency"].n_unique() > 1 else spans.clear()
    return overlapping(spans, spans, settings["associate.merge_s"]).filter(
        pl.col("agency") < pl.col("agency_right")
    )


def merge_reports(reports: pl.DataFrame, links: pl.DataFrame, settings: Settings) -> Merger:
    pairs = with_distance(close_in_time(reports, settings))
    links = links.filter(
        pl.all_horizontal(pl.col("report_id", "other_id").is_in(reports["report_id"].implode()))
    )
    involved = pl.concat(
        [pairs["report_id"], pairs["report_id_right"], links["report_id"], links["other_id"]]
    )
    agencies = dict(
        reports.filter(pl.col("report_id").is_in(involved.implode())).select("report_id", _VOICE).rows()
    )
    forced = links.select("report_id", "other_id", "relation").rows()
    merger = Merger(
        agencies, {frozenset((one, other)) for one, other, relation in forced if relation == "split"}
    )
    for one, other, relation in forced:
        if relation == "merge":
            merger.join(one, other)
    misfit = pl.col("apart_s") / max(settings["associate.merge_s"], 1e-3)
    misfit += pl.col("apart_km") / max(settings["associate.merge_km"], 1e-3)
    near = pairs.filter(pl.col("apart_km") <= settings["associate.merge_km"]).with_columns(misfit=misfit)
    candidates = [Pair(*row) for row in near.select("report_id", "report_id_right", "misfit").rows()]
    far = near.filter(pl.col("apart_km") > FAR_APART_KM, "is_timed", "is_timed_right")
    far_km = {
        (one, other): km for one, other, km in far.select("report_id", "report_id_right", "apart_km").rows()
    }
    for pair, rivals in choose(
        candidates, CLEAR_MARGIN, merger.is_open, lambda a, b: agencies[a] == agencies[b]
    ):
        if rivals:
            names = ", ".join(sorted({name for rival in [pair, *rivals] for name in rival[:2]}))
            message = f"The reports {names} fit each other equally well, so none was merged. {_FORCE}"
            merger.doubts.append(("doubtful_merge", pair.left, message))
            continue
        merger.join(pair.left, pair.right)
        if km := far_km.get(pair[:2]):
            sides = " and ".join(f"{name} ({agencies[name]})" for name in pair[:2])
            merger.doubts.append(
                ("reports_far_apart", pair.left, f"{sides} were merged, but lie {km:.0f} km apart. {_FORCE}")
            )
    for one, other in (
        pairs.filter(pl.col("apart_km").is_null()).select("report_id", "report_id_right").rows()
    ):
        if merger.is_open(Pair(one, other, 0)):
            message = (
                f"{one} and {other} agree in time, but one has no position, so they were not merged. {_FORCE}"
            )
            merger.doubts.append(("doubtful_merge", one, message))
    return merger
