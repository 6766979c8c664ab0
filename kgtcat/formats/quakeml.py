"""QuakeML 1.2, read one event at a time."""

from collections import Counter
from collections.abc import Iterator

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.columns import KM_PER_DEGREE
from kgtcat.formats.markup.columns import Dialect
from kgtcat.formats.markup.events import Event, event_batches, origin, part
from kgtcat.formats.markup.stream import Element, elements, root_name

DIALECT = Dialect("mag", "genericAmplitude", "originUncertainty", 1000, KM_PER_DEGREE)
_UNREAD = ("focalMechanism", "stationMagnitude", "stationMagnitudeContribution")


def read_quakeml(reading: Reading) -> Iterator[Batch]:
    unread: Counter[str] = Counter()
    events = (_event(reading, one, unread) for one in elements(reading, ["event"], ["eventParameters"]))
    return event_batches(reading, events, DIALECT, unread)


def _event(reading: Reading, element: Element, unread: Counter[str]) -> Event:
    if "bed-rt" in element.tag:
        cause = "it is QuakeML-RT, in which events only refer to their origins and picks."
        raise reading.error(cause, "Export it as plain QuakeML 1.2 or as SeisComP XML.", element.sourceline)
    apart: dict[str, list[Element]] = {
        name: [] for name in ("origin", "pick", "amplitude", "magnitude", *_UNREAD)
    }
    event = Event(part(element, apart))
    event.origins = [origin(one) for one in apart["origin"]]
    event.picks = [part(one) for one in apart["pick"]]
    event.amplitudes = [part(one) for one in apart["amplitude"]]
    contributions = {"stationMagnitudeContribution": apart["stationMagnitudeContribution"]}
    event.magnitudes = [part(one, contributions) for one in apart["magnitude"]]
    unread.update({name: len(apart[name]) for name in _UNREAD})
    return event


FORMATS = (
    Format("quakeml", ("picks", "bulletin"), lambda source: root_name(source) == "quakeml", read_quakeml),
)
