"""SAC pole-zero files: counts per metre of displacement, unless a comment names another input unit."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.responses import ground_unit, response_records, stages_to_json
from kgtcat.formats.source import Source

_COMMENT = re.compile(
    r"\*\s*(NETWORK|STATION|LOCATION|CHANNEL|COMPONENT|START|EFFECTIVE|ENDDATE|END|INPUT UNIT|AZIMUTH)"
    r"(?:\s*\(K\w+\))?(?:\s*:|\s|$)\s*(.*)"
)
_SYNONYMS = {"COMPONENT": "CHANNEL", "EFFECTIVE": "START", "ENDDATE": "END"}
_FILE_NAMES = (
    re.compile(
        r"SAC_PZs_(?P<NETWORK>[^_]*)_(?P<STATION>[^_]+)_(?P<CHANNEL>\w{3})(_(?P<LOCATION>[^_]{0,2})(_|$)|$)"
    ),
    re.compile(
        r"(SACPZ\.)?(?P<NETWORK>\w{0,2})\.(?P<STATION>\w+)\.(?P<LOCATION>[\w-]{0,2})\.(?P<CHANNEL>\w{3})\b"
    ),
)
_MOST_ROOTS = 100


@dataclass
class _Block:
    line: int
    comments: dict[str, str] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    constant: float | None = None

    @property
    def is_complete(self) -> bool:
        return self.constant is not None and len(self.counts) == 2


def _finite(word: str) -> float:
    if not math.isfinite(number := float(word)):
        raise ValueError(word)
    return number


def _blocks(reading: Reading) -> Iterator[_Block]:
    block, listing = _Block(1), ""
    for number, text in reading.source.lines():
        words = text.upper().split()
        comment = _COMMENT.match(text.strip())
        if not words or (words[0].startswith("*") and not comment):
            continue
        if block.is_complete and (comment or words[0] in ("ZEROS", "POLES", "CONSTANT")):
            yield block
            block, listing = _Block(number), ""
        try:
            if comment:
                block.comments[_SYNONYMS.get(comment[1], comment[1])] = comment[2].strip()
            elif words[0] == "CONSTANT":
                block.constant = _finite(words[1])
            elif words[0] in ("ZEROS", "POLES"):
                listing = words[0]
                block.counts[listing], block.roots[listing] = int(words[1]), []
            else:
                block.roots[listing].append(complex(_finite(words[0]), _finite(words[1])))
        except (ValueError, IndexError, KeyError):
            cause = f'"{text.strip()[:60]}" is not a line of a pole-zero file.'
            raise reading.error(
                cause, "Give ZEROS n, POLES n and CONSTANT c, and each root as two numbers.", number
            ) from None
    if block.counts or block.constant is not None:
        yield block


def _time(text: str | None) -> datetime | None:
    if not text or text.upper() == "NONE":
        return None
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _record(block: _Block, reading: Reading) -> dict[str, Any]:
    from kgtcat.seismo.response import Response

    named = next(
        (found for pattern in _FILE_NAMES if (found := pattern.match(reading.source.path.name))), None
    )
    facts = (named.groupdict("") if named else {}) | block.comments
    if not facts.get("STATION") or not facts.get("CHANNEL"):
        remedy = 'Add "* STATION : X" and "* CHANNEL : Y", or name the file SAC_PZs_NET_STA_CHA_LOC.'
        raise reading.error("the poles and zeros name no channel.", remedy, block.line)
    unit = ground_unit(facts.get("INPUT UNIT") or "M")
    counts_fit = all(len(block.roots[key]) <= count <= _MOST_ROOTS for key, count in block.counts.items())
    if unit is None or not block.constant or not block.is_complete or not counts_fit:
        remedy = "It needs ZEROS and POLES with their counts, a CONSTANT, and ground motion as its input."
        raise reading.error("the response is incomplete.", remedy, block.line)
    # Roots that are counted but not listed lie at the origin.
    zeros, poles = (
        (*block.roots[key], *[0j] * (block.counts[key] - len(block.roots[key]))) for key in ("ZEROS", "POLES")
    )
    try:
        epoch = {"start": _time(facts.get("START")), "end": _time(facts.get("END"))}
    except ValueError:
        raise reading.error(
            "the epoch's dates cannot be read.", "Write 2020-01-31T00:00:00.", block.line
        ) from None
    return (
        epoch
        | _orientation(facts)
        | {
            "network": facts.get("NETWORK", ""),
            "station": facts["STATION"],
            "location": facts.get("LOCATION", "").replace("--", ""),
            "channel": facts["CHANNEL"],
            "unit": unit[0],
            "stages": stages_to_json(Response(unit[0], block.constant / unit[1], zeros, poles)),
            "source_line": block.line,
        }
    )


def _orientation(facts: dict[str, str]) -> dict[str, float]:
    """Writers disagree on whether DIP counts from the horizontal or from up, so only the azimuth is taken."""
    try:
        return {"azimuth_deg": float(facts["AZIMUTH"])}
    except (KeyError, ValueError):
        return {}


def _read(reading: Reading) -> Iterator[Batch]:
    yield {"responses": response_records([_record(block, reading) for block in _blocks(reading)])}


def _sniff(source: Source) -> bool:
    counts = (re.fullmatch(r"\s*(ZEROS|POLES)\s+\d+\s*", line.upper()) for line in source.head_lines)
    return len({found[1] for found in counts if found}) == 2


SACPZ = Format("sacpz", ("stations",), _sniff, _read, reads_name=True)
FORMATS = (SACPZ,)
