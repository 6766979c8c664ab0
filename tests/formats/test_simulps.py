import io
import shutil
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from scipy.io import netcdf_file

from kgtcat.errors import KgtcatError
from kgtcat.formats import registry
from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.netcdf import netcdf_bytes
from kgtcat.formats.nodes import grid_model
from kgtcat.formats.source import Source

HEADER = "181124 0251 12.51 64N02.73 021W11.41   1.22   1.40\n"
GRID = "1.0 2 2 2\n-10.0 20.0\n-5.0 5.0\n0.0 8.0\n  0  0  0\n5.0 5.1\n5.2 5.3\n6.0 6.1\n6.2 6.3\n"


def read(path, **options):
    reading = Reading(Source(path, path.name), ReadOptions(**options))
    [batch] = registry.read(reading)
    assert reading.format.startswith(options.get("format", "simulps"))
    return batch


def read_text(folder, text, **options):
    (folder / "file").write_text(text)
    return read(folder / "file", **options)


@pytest.fixture
def hengill(data):
    return data / "iceland-hengill" / "simulps"


def test_hengill_has_130_events_3773_picks_and_62_stations(hengill):
    events, stations = read(hengill / "EQKS_P"), read(hengill / "STNS")["stations"]
    assert (events["origins"].height, events["picks"].height, stations.height) == (130, 3773, 62)
    # The same event and station, as the VELEST files give them in degrees.
    assert events["origins"].select("latitude", "longitude").row(0) == pytest.approx(
        (64.0455, -21.1901), abs=1e-4
    )
    assert stations.select("latitude", "longitude", "elevation_m").row(0) == pytest.approx(
        (64.0488, -21.2669, 414), abs=1e-4
    )
    first = events["picks"].select("source_id", "station", "phase", "time").row(0)
    assert first == ("KP201811240251", "OL26", "P", datetime(2018, 11, 24, 2, 51, 13, 620000, tzinfo=UTC))


def test_a_grid_lies_where_the_authors_slices_put_it(hengill):
    nodes = read(hengill / "MOD")["model_nodes"]
    x_west, y, longitude, latitude = np.loadtxt(hengill / "VP" / "plane0002.0.xyz")[:, :4].T
    theirs = (x_west == 9) & (y == -6)
    node = nodes.filter(x_km=-9, y_km=-6, depth_km=2).row(0, named=True)
    assert (node["latitude"], node["longitude"]) == pytest.approx(
        (*latitude[theirs], *longitude[theirs]), abs=1e-3
    )
    assert node["vp_km_s"] == 5.9


def test_a_grid_without_an_origin_is_refused(hengill, tmp_path):
    with pytest.raises(KgtcatError, match="--origin"):
        read(shutil.copyfile(hengill / "MOD", tmp_path / "MOD"))


def test_x_points_west_and_the_rotation_is_counterclockwise(tmp_path):
    nodes = read_text(tmp_path, GRID, origin=(0, 0, 90))["model_nodes"]
    # Turned by 90°, the file's x points south and its y west.
    node = nodes.filter(vp_km_s=5.3).row(0, named=True)
    assert (node["latitude"], node["longitude"]) == pytest.approx((-20 / 110.57, -5 / 111.32), abs=1e-4)


def test_hypodds_parkfield_frame_puts_a_station_where_hypodd_does(data):
    path = data / "simul-raytracer-parkfield" / "pkf3D_P.vel"
    model = grid_model(read(path, format="hypodd-grid", origin=(35.96, -120.504667, -42.8))["model_nodes"])
    assert model.to_xy(35.9221, -120.535004) == pytest.approx((-4.865, -1.226), abs=0.01)  # NCPVC


def test_s_is_read_as_s_minus_p(tmp_path):
    batch = read_text(tmp_path, HEADER + "AAA  S 1  0.80AAA IPU0  1.11BBB  S 1  0.90\n0\n")
    picks = batch["picks"].select("phase", pl.col("time").dt.strftime("%S%.3f"), "polarity")
    assert picks.rows() == [("P", "13.620", "up"), ("S", "14.420", None)]
    assert "BBB" in batch["remarks"]["message"][0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEADER + "AAA IPU0  1.11\nBBB IPU0  1.\n", 3, "cells of 14 columns"),
        (GRID.replace("-5.0 5.0", "5.0 -5.0"), 3, "y is not 2 rising"),
        (GRID.replace("6.1", "six"), 8, "other than numbers"),
        (GRID.replace("6.1", "6100."), 8, "outside"),
        (GRID[:-4], None, "7 values follow"),
        (GRID + "3.0 3.0\n" * 4, 10, "look like Vs"),
    ],
)
def test_a_damaged_file_gets_its_line_and_cause(tmp_path, text, line, cause):
    with pytest.raises(KgtcatError, match=cause) as caught:
        read_text(tmp_path, text, origin=(36, 128))
    assert caught.value.line == line


def test_netcdf_holds_each_velocity_at_its_place(tmp_path):
    nodes = read_text(tmp_path, GRID, origin=(36, 128))["model_nodes"]
    nodes = nodes.with_columns(hits=12, resolved=pl.col("depth_km") > 0).reverse()
    with netcdf_file(io.BytesIO(netcdf_bytes(nodes, simulated=True))) as file:
        assert file.variables["x"][:].tolist() == [-20, 10]
        assert file.variables["vp_km_s"][1].tolist() == [[6.1, 6.0], [6.3, 6.2]]
        assert file.variables["resolved"][:, 0, 0].tolist() == [0, 1]
        assert file.variables["longitude"][0, 0] < 128 == file.origin_longitude
        assert b"SIMULATED" in file.title
