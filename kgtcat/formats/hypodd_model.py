"""The layered model in hypoDD's control file, hypoDD.inp."""

import re
from collections.abc import Iterator

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import Block, batches
from kgtcat.formats.source import Source

_NUMBERS = re.compile(r"\s*(?:-?(?:\d+(?:\.\d*)?|\.\d+)(?:[\s,]+|$))+")
_END = -9
Layers = list[tuple[float, float, float]]
"""Top, Vp and Vp/Vs."""


def _find_layers(source: Source) -> tuple[int, Layers] | None:
    """The line of the velocities, and the layers. The lines before them differ from version to version."""
    lines = [
        (number, [float(word) for word in line.replace(",", " ").split()])
        for number, line in enumerate(source.head_lines, 1)
        if _NUMBERS.fullmatch(line)
    ]
    for (_, first), (second_line, second), (third_line, third) in zip(
        lines, lines[1:], lines[2:], strict=False
    ):
        # Either NLAY and RATIO, then TOP and VEL; or TOP, VEL and RATIO, each perhaps closed by -9.
        if len(first) == 2 and first[0] == len(second) == len(third) and _is_ratio(first[1]):
            return third_line, [(top, vp, first[1]) for top, vp in zip(second, third, strict=True)]
        tops, speeds, ratios = (row[:-1] if row[-1] == _END else row for row in (first, second, third))
        if len(tops) == len(speeds) == len(ratios) > 0 and all(map(_is_ratio, ratios)):
            return second_line, list(zip(tops, speeds, ratios, strict=True))
    return None


def _is_ratio(value: float) -> bool:
    return 1 < value < 10 and not value.is_integer()


def _sniff(source: Source) -> bool:
    lines = source.head_lines
    is_control = any(line.startswith("*") for line in lines) and any(
        re.search(r"hypoDD|dt\.c[ct]", line) for line in lines
    )
    return is_control and _find_layers(source) is not None


def _read(reading: Reading) -> Iterator[Batch]:
    line, layers = _find_layers(reading.source) or (0, [])
    block = Block(reading, line=line)
    for top_km, vp_km_s, ratio in layers:
        block.add("models", top_km=top_km, vp_km_s=vp_km_s, vs_km_s=round(vp_km_s / ratio, 6))
    return batches(reading, [block])


FORMATS = (Format("hypodd-model", ("model",), _sniff, _read),)
