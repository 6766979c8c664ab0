"""The one way figures are made: `new_figure`, draw on it, `png_bytes`.

There is no pyplot, so no window, backend or figure registry. Matplotlib reads its settings as each
artist is made, so draw inside `house_style`, which serves as a decorator too:

    @house_style()
    def draw_residuals(residuals_s: FloatArray) -> Figure:
        figure = new_figure()
        figure.subplots().hist(residuals_s)
        return figure
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
GREY = "#8C8C8C"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, BLACK)
SEQUENTIAL = "viridis"
DIVERGING = "RdBu"

_KOREAN_FONTS = (
    "Noto Sans CJK KR",
    "Noto Sans KR",
    "Noto Sans CJK JP",  # The same file as the KR face, and the name that some systems list it under.
    "NanumGothic",
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "AppleGothic",
)


@cache
def _settings() -> dict[str, Any]:
    installed = {font.name for font in fontManager.ttflist}
    korean = [name for name in _KOREAN_FONTS if name in installed][:1]
    return {
        "font.family": ["DejaVu Sans", *korean],
        "font.size": 9,
        "text.parse_math": False,  # A station or a model may have a $ in its name.
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.titlesize": 10,
        "axes.formatter.useoffset": False,
        "legend.fontsize": 8,
        "legend.framealpha": 0.9,
        "image.cmap": SEQUENTIAL,
    }


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's matplotlibrc, which come back afterwards."""
    with matplotlib.style.context(["default", _settings()]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def new_figure(width_in: float = 7.0, height_in: float = 4.5) -> Figure:
    figure = Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis 0.1, 1, 10. Its own labels are mathtext, which is switched off."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


@house_style()
def png_bytes(figure: Figure, simulated: bool) -> bytes:
    """The figure as a PNG, the same bytes each time, stamped if it shows simulated data."""
    stamp = figure.text(
        0.5,
        0.5,
        "SIMULATED DATA",
        fontsize=4.5 * figure.get_figwidth(),
        fontweight="bold",
        color=GREY,
        alpha=0.25,
        rotation=20,
        ha="center",
        va="center",
        visible=simulated,
    )
    image = io.BytesIO()
    metadata = {"Software": None, "Comment": "SIMULATED DATA" if simulated else None}
    figure.savefig(image, format="png", metadata=metadata)
    figure.set_layout_engine("none")  # Laying it out again would shift it by a pixel.
    stamp.remove()
    return image.getvalue()
