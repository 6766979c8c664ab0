"""The pictures of `explain --plot`."""

from pathlib import Path

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.publish.event_figures import draw_location
from kgtcat.publish.plotting import png_bytes
from kgtcat.seismo.arrays import FloatArray
from kgtcat.warehouse.versions import Version


def draw_event_pictures(version: Version, event_id: str, path: Path) -> list[Path]:
    """Draw the location, and beside it the records where there are any. Gives the files."""
    if path.suffix.lower() != ".png":
        raise KgtcatError("the picture is a PNG.", "Give a name that ends in .png.", str(path))
    row = version.table("catalog", [event_id]).row(0, named=True)
    origins, arrivals = (version.table(name, [event_id]) for name in ("origins", "arrivals"))
    title = f"{event_id} in {version.name}: {row['gt_level'] or 'no level'}"
    figures = {path: draw_location(title, origins, arrivals, _scatter(version, event_id, origins))}
    if version.table("discrimination", [event_id]).height:
        from kgtcat.studies.waveforms.evidence import waveform_figure

        if records := waveform_figure(version, event_id):
            figures[path.with_stem(f"{path.stem}-waveforms")] = records
    for file, figure in figures.items():
        file.write_bytes(png_bytes(figure, bool(row["simulated"])))
    return list(figures)


def _scatter(version: Version, event_id: str, origins: pl.DataFrame) -> FloatArray | None:
    if origins.filter(origin_kind="located", method="octtree").is_empty():
        return None
    from kgtcat.steps.locator import Locator

    locator = Locator.of(version.inputs)
    return locator.scatter(locator.weighting.readings(version.table("picks", [event_id])))
