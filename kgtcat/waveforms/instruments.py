"""Which response and orientation a channel had at a given time."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import polars as pl

from kgtcat.formats.responses import stages_from_json
from kgtcat.seismo.response import Response, has_flat_pass_band, without_fir
from kgtcat.waveforms.archive import in_seconds
from kgtcat.waveforms.trace import Channel, UnusableError

_NOTED_MISMATCH = 1.05
_REFUSED_MISMATCH = 1.25


@dataclass(frozen=True)
class CheckedResponse:
    """A response that is fit to use, and what was wrong with it as it came."""

    response: Response
    faults: tuple[str, ...] = ()


class Instruments:
    """The `responses` records."""

    def __init__(self, responses: pl.DataFrame) -> None:
        self._epochs: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._checked: dict[tuple[int, float], CheckedResponse] = {}
        if responses.is_empty():
            return
        codes = pl.col("network", "location", "channel").fill_null("")
        for row in responses.with_columns(in_seconds("start", "end"), codes).iter_rows(named=True):
            self._epochs[row["station"]].append(row)

    def knows(self, station: str) -> bool:
        return station in self._epochs

    def response(self, channel: Channel, time: float, rate_hz: float) -> CheckedResponse:
        """The response, checked against its stated sensitivity. Raises UnusableError."""
        rows = [row for row in self._matching(channel, time, rate_hz) if row["stages"]]
        if not rows:
            raise UnusableError("no response")
        if len({row["stages"] for row in rows}) > 1 and len({_codes(row) for row in rows}) > 1:
            raise UnusableError("several responses fit the channel's name")
        key = (id(rows[-1]), rate_hz)
        if key not in self._checked:
            self._checked[key] = _check(rows[-1], rate_hz)
        return self._checked[key]

    def orientation(self, channel: Channel, time: float, rate_hz: float) -> tuple[float, float] | None:
        """The azimuth and the dip below the horizontal, where the metadata give them."""
        for row in reversed(self._matching(channel, time, rate_hz)):
            if row["dip_deg"] is not None:
                return row["azimuth_deg"] or 0.0, row["dip_deg"]
            if row["azimuth_deg"] is not None and channel.component in "NE12":
                return row["azimuth_deg"], 0.0
        return None

    def _matching(self, channel: Channel, time: float, rate_hz: float) -> list[dict[str, Any]]:
        """Epochs with the channel's codes, else those that differ only in blank codes; the latest last."""
        current = [
            row
            for row in self._epochs.get(channel.station, [])
            if (row["start"] is None or row["start"] <= time) and (row["end"] is None or time < row["end"])
        ]
        exact = [row for row in current if _codes(row) == (channel.network, channel.location, channel.code)]
        rows = exact or [row for row in current if _may_be(row, channel, rate_hz)]
        return sorted(rows, key=lambda row: -float("inf") if row["start"] is None else row["start"])


def _codes(row: dict[str, Any]) -> tuple[str, str, str]:
    return row["network"], row["location"], row["channel"]


def _may_be(row: dict[str, Any], channel: Channel, rate_hz: float) -> bool:
    pairs = ((row["network"], channel.network), (row["location"], channel.location))
    by_component = row["channel"][-1:] == channel.code and row["rate_hz"] in (None, rate_hz)
    return all(a == b or not a or not b for a, b in pairs) and (
        row["channel"] == channel.code or by_component
    )


def _check(row: dict[str, Any], rate_hz: float) -> CheckedResponse:
    response, faults = stages_from_json(row["unit"], row["stages"]), []
    if not has_flat_pass_band(response, min(rate_hz, row["rate_hz"] or rate_hz)):
        response = without_fir(response)
        faults.append("the response's FIR stages are not flat in their pass band, and were left out")
    if row["sensitivity"] and row["sensitivity_hz"] is not None:
        ratio = without_fir(response).amplitude(row["sensitivity_hz"]) / abs(row["sensitivity"])
        mismatch = f"the response's stages give {ratio:.3g} times its stated sensitivity"
        if not 1 / _REFUSED_MISMATCH < ratio < _REFUSED_MISMATCH:
            raise UnusableError(mismatch)
        if not 1 / _NOTED_MISMATCH < ratio < _NOTED_MISMATCH:
            faults.append(mismatch)
    return CheckedResponse(response, tuple(faults))
