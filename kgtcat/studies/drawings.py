"""Figures that are drawn only if somebody looks at them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawings(Mapping[str, "Figure"]):
    """The figures that `draw` gives, which must be at least one."""

    def __init__(self, draw: Callable[[], dict[str, "Figure"]]) -> None:
        self._draw = draw

    @cached_property
    def _figures(self) -> dict[str, "Figure"]:
        return self._draw()

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, name: str) -> "Figure":
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)
