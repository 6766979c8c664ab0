"""A small catalog with everything that a release and a report must carry, built once."""

import polars as pl
import pytest
from matplotlib.figure import Figure

from kgtcat import Catalog
from kgtcat.log.commits import Log
from kgtcat.publish.plotting import png_bytes
from tests.publish.support import KOREAN, TRICKY


@pytest.fixture(scope="session")
def catalog(data, tmp_path_factory):
    """v1 is graded by kgt5 alone. v2 adds kgt2, criteria around the bulletin's origin, and an error."""
    folder, source = tmp_path_factory.mktemp("sender"), data / "calaveras-locators"

    def save(name, rows):
        rows.write_csv(folder / name)
        return folder / name

    bulletin = pl.read_csv(source / "catalog_ncsn.csv", infer_schema=False).head(14)
    ids = bulletin["event_id"].to_list()
    renamed = pl.col("event_id").replace(ids[: len(TRICKY)], TRICKY)
    picks = pl.read_csv(source / "picks_sparse.csv", infer_schema=False).drop("sigma_s")
    picks = picks.filter(pl.col("event_id").is_in(ids[:-1]))
    stations = pl.read_csv(source / "stations.csv").select("station", "lat", "lon")
    catalog = Catalog.init(folder / "catalog", agency="HERE")
    catalog.ingest(
        save("picks.csv", picks.with_columns(renamed)),
        save(
            "bulletin.csv",
            bulletin.with_columns(renamed, comment=renamed).filter(pl.col("event_id") != ids[4]),
        ),
        save("misplaced.csv", stations.with_columns(pl.col("lat") + 0.5)),
        source / "model.csv",
    )
    catalog.ingest(save("stations.csv", stations.with_columns(start=pl.lit("1980-01-01T00:00:00"))))
    # A second agency picks one event again, so precisely that its picks would win if it were preferred.
    later = pl.col("time").str.to_datetime(time_zone="UTC") - pl.duration(
        milliseconds=pl.int_range(pl.len()) * 90
    )
    rival = picks.filter(pl.col("event_id") == ids[5]).with_columns(
        event_id=pl.lit("r1"), time=later, weight_code=0
    )
    catalog.ingest(save("rival.csv", rival), agency="THERE")
    shot = bulletin[6].select("time", "lat", "lon", shot_id=pl.lit("shot"), gt_km=0.5)
    catalog.ingest(save("blasts.csv", shot))
    settings = {"locate.model_error_s": 0.15, "locate.weight_sigmas_s.THERE": [0.01, 0.02, 0.03, 0.04]}
    catalog.build(criteria="kgt5", settings=settings)
    (folder / "gaps.csv").write_text(
        "event_id,time,latitude,longitude,n_stations,gap_deg,secondary_gap_deg,nearest_km,comment\n"
        f"reported,2001-01-01T00:00:00.5,37.123,-121.456,12,100,150,5,{KOREAN}\n"
        "impossible,2002-01-01T00:00:00.5,37.123,-121.456,3,300,280,50,\n"
        "nowhere,2003-01-01T00:00:00.5,,,,,,,\n",
        encoding="utf-8",
    )
    (folder / "loose.toml").write_text(
        'name = "loose"\nlevel_km = 20\norigin = "bulletin"\n[require]\nnear = "stations_within(60) >= 4"\n'
    )
    catalog.ingest(folder / "gaps.csv")
    with Log(catalog.path / "log").drafting("calibrate", "Save trial") as draft:
        study = pl.DataFrame([{"name": "trial", "command": "calibrate"}])
        figure = study.with_columns(figure=pl.lit("errors"), png=pl.lit(png_bytes(Figure((2, 1)), False)))
        draft.add({"studies": study.with_columns(text=pl.lit("It <i>held</i>.")), "study_figures": figure})
        draft.publish()
    catalog.build(criteria=["kgt2", "kgt5", folder / "loose.toml"], settings=settings)
    return catalog


@pytest.fixture(scope="session")
def release(catalog, tmp_path_factory):
    out = tmp_path_factory.mktemp("releases") / "all"
    formats = ["quakeml", "isf", "csv", "geojson", "report", "nlloc", "hypodd"]
    return catalog.export("v2", out=out, formats=formats, since="v1", allow_errors=True).folder
