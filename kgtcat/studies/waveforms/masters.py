"""What `detect` and `repick` share: master events as templates, and where known events would match them."""

import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.steps.recorded import Survey
from kgtcat.warehouse.versions import Version
from kgtcat.waveforms.paths import Event
from kgtcat.waveforms.scanning import Probe
from kgtcat.waveforms.templates import Template, TemplateOptions, cut_template

_PICK_SLACK_S = 2.0
_LONGEST_FIRST_ARRIVAL_S = 20.0
_WINDOW_COLUMNS = dict.fromkeys(("template_id", "channel", "phase", "reason"), pl.String)


@dataclass(frozen=True)
class RecordedCatalog:
    """The events of a version that may have waveforms."""

    version: Version
    survey: Survey
    events: dict[str, Event]
    rows: pl.DataFrame
    """Their rows of `catalog`, in the same order, with `time_precision_s`."""

    @classmethod
    def of(cls, version: Version) -> "RecordedCatalog":
        survey = Survey.of(version.inputs)
        if survey.waveforms.is_empty():
            raise KgtcatError(f"{version.name} has no waveforms.", "Ingest miniSEED or SAC files, and build.")
        rows = version.sql(
            "SELECT catalog.*, time_precision_s FROM catalog LEFT JOIN origins USING (origin_id)"
        )
        rows = survey.with_data(rows)
        events = survey.events(rows, version.table("picks", rows["event_id"]))
        return cls(version, survey, {event.event_id: event for event in events}, rows)

    def event(self, name: str) -> Event:
        event_id = self.version.resolve_event(name)
        if event_id not in self.events:
            raise KgtcatError(f"no waveforms cover the event {event_id}.", "Ingest them, and build.")
        return self.events[event_id]

    def templates(
        self, masters: list[Event], options: TemplateOptions
    ) -> tuple[list[Template], pl.DataFrame]:
        """The masters' templates, and a row for each window with the reason why it was left out, if it was."""
        templates, rows = [], []
        for event, paths in self.survey.recorded(masters):
            template, verdicts = cut_template(self.survey.archive, event, paths, options)
            templates += [template] if template else []
            rows += [(event.event_id, *window, reason) for window, reason in verdicts.items()]
            rows += [] if verdicts else [(event.event_id, "", "", "no seismic channel")]
        windows = pl.DataFrame(rows, _WINDOW_COLUMNS, orient="row")
        if not templates:
            remedy = "Choose a better recorded event or another --band, or ingest its picks."
            raise KgtcatError(f"no window is fit for a template: {tally(windows['reason'])}.", remedy)
        return templates, windows

    @cached_property
    def _positions(self) -> pl.DataFrame:
        return self.rows.select("latitude", "longitude")

    def neighbours(self, master: Event) -> pl.DataFrame:
        """The rows of the events that are near enough to be mistaken for it, or that may be."""
        here = np.array([master.latitude, master.longitude], float)
        distance_km, _ = distance_azimuth(*here, *self._positions.to_numpy().T)
        return self.rows.filter(~(distance_km > self.version.settings["associate.merge_km"]))

    def probes(self, master: Event) -> Iterator[Probe]:
        """For each neighbour, the times that a match of the master would have if it were that event."""
        slack_s = self.version.settings["associate.merge_s"]
        for event_id, precision_s in (
            self.neighbours(master).select("event_id", "time_precision_s").iter_rows()
        ):
            event = self.events[event_id]
            shared = master.picks.keys() & event.picks.keys()
            if shared:
                time = master.time + statistics.median(
                    event.picks[key]["time"] - master.picks[key]["time"] for key in shared
                )
                yield Probe(master.event_id, event_id, time - _PICK_SLACK_S, time + _PICK_SLACK_S)
            else:
                # An event without an origin is timed by its first pick, which comes a travel time later.
                earlier_s = 0.0 if event.has_origin else _LONGEST_FIRST_ARRIVAL_S
                later_s = (precision_s or 0.0) + (0.0 if master.has_origin else _LONGEST_FIRST_ARRIVAL_S)
                yield Probe(
                    master.event_id,
                    event_id,
                    event.time - slack_s - earlier_s,
                    event.time + slack_s + later_s,
                )


def tally(reasons: pl.Series) -> str:
    return "; ".join(f"{reason} ({count})" for reason, count in Counter(reasons.drop_nulls()).most_common())
