"""The tomography of Hengill beside Duran's SIMULPS14 slices at 2 and 4 km.

`python -m benchmarks.bench_hengill FILE.png` also draws them.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from benchmarks.harness import DATA, Row
from kgtcat import Catalog
from kgtcat.publish.plotting import DIVERGING, GREY, house_style, new_figure, png_bytes

SIMULPS = DATA / "iceland-hengill" / "simulps"
DEPTHS_KM = (2.0, 4.0)
CORE_KM = 15.0  # Within this, the nodes are 3 km apart.


def invert() -> tuple[dict[str, float], pl.DataFrame]:
    with tempfile.TemporaryDirectory() as folder:
        catalog = Catalog.init(folder)
        catalog.ingest([SIMULPS / name for name in ("EQKS_P", "STNS", "MOD")])
        catalog.build()
        result = catalog.invert_3d()
    return result.summary, result.tables["nodes"]


def side_by_side(nodes: pl.DataFrame, depth_km: float) -> pl.DataFrame:
    """The nodes of one plane, with the change of Vp in % as `ours` and `theirs`."""
    x_west, y, percent = np.loadtxt(SIMULPS / "VP" / f"plane{depth_km:06.1f}.xyz", usecols=(0, 1, 6)).T
    theirs = pl.DataFrame({"x_km": 0.0 - x_west, "y_km": y, "theirs": percent})
    plane = nodes.filter(depth_km=depth_km).with_columns(
        ours=100 * (pl.col("vp_km_s") / pl.col("start_vp_km_s") - 1)
    )
    return plane.join(theirs, ["x_km", "y_km"])


def correlation(plane: pl.DataFrame) -> float:
    """Over the nodes that kgtcat resolves."""
    return float(plane.filter("resolved").select(pl.corr("ours", "theirs")).item())


@house_style()
def draw(nodes: pl.DataFrame) -> Figure:
    figure = new_figure(7.0, 6.2)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for row, depth_km in zip(panels, DEPTHS_KM, strict=True):
        plane = side_by_side(nodes, depth_km)
        core = plane.filter(pl.col("x_km").abs() <= CORE_KM, pl.col("y_km").abs() <= CORE_KM).sort(
            "y_km", "x_km"
        )
        across = core["x_km"].unique().sort()
        titles = {"ours": f"kgtcat; correlation {correlation(plane):.2f}", "theirs": "SIMULPS14 (Duran)"}
        for axes, (column, title) in zip(row, titles.items(), strict=True):
            values = np.where(core["resolved"], core[column], np.nan).reshape(-1, len(across))
            mesh = axes.pcolormesh(across, across, values, cmap=DIVERGING, vmin=-12, vmax=12)
            axes.set(title=f"{depth_km:g} km: {title}", aspect="equal", facecolor=(GREY, 0.4))
            axes.set(xlabel="km east of 21.35°W", ylabel="km north of 64.02°N")
            axes.label_outer()
    figure.colorbar(
        mesh, ax=panels, label="change of Vp, %; grey is not resolved by kgtcat", shrink=0.7, extend="both"
    )
    return figure


def run(scale: float) -> list[Row]:
    summary, nodes = invert()
    held_out = f"{summary['rms_held_out_s']:.3f} s", f"the 1-D start: {summary['rms_held_out_start_s']:.3f} s"
    rows = [Row("`invert 3d` at Hengill: RMS of held-out picks", *held_out, "", "lower")]
    for depth_km in DEPTHS_KM:
        plane = side_by_side(nodes, depth_km).filter("resolved")
        task = f"Its change of Vp at {depth_km:g} km, over {plane.height} resolved nodes"
        spreads = (
            f"±{plane['ours'].to_numpy().std():.1f} %",
            f"SIMULPS14 ±{plane['theirs'].to_numpy().std():.1f} %",
        )
        rows.append(Row(task, *spreads, f"correlation {correlation(plane):.2f}", ""))
    return rows


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(png_bytes(draw(invert()[1]), simulated=False))
