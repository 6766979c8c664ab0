"""One data set in the files of four programs, against the tables from which those files were made."""

import numpy as np
import polars as pl
import pytest

from tests.formats.text_files import Records, values


@pytest.fixture(scope="module")
def folder(data):
    return data / "calaveras-locators"


def table(path):
    frame = pl.read_csv(path, try_parse_dates=True)
    return frame.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))


@pytest.mark.parametrize(
    ("name", "quality"),
    [
        ("sparse/he.pha", "weight_code"),
        ("sparse/HYPO71.INP", "weight_code"),
        ("sparse/hi.arc", "weight_code"),
        ("sparse/nonlinloc.obs", "sigma_s"),
        ("full/nonlinloc.obs", "sigma_s"),
    ],
)
def test_each_programs_input_has_the_same_picks(folder, name, quality):
    expected = table(folder / f"picks_{name.split('/')[0]}.csv")
    picks = Records(folder / f"native_{name}").picks
    assert picks["block"].n_unique() == 308
    columns = "station", "phase", "time", quality
    assert sorted(values(picks, *columns)) == sorted(values(expected, *columns))


@pytest.mark.parametrize("name", ["he.sta", "hi.sta", "HYPO71.INP", "nonlinloc_control.txt"])
def test_each_programs_input_has_the_same_stations(folder, name):
    expected = table(folder / "stations.csv").sort("station")
    stations = Records(folder / "native_sparse" / name).stations.sort("station")
    assert stations["station"].equals(expected["station"])
    np.testing.assert_allclose(stations["latitude", "longitude"], expected["lat", "lon"], atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", ["he.ctl", "hi.crh", "HYPO71.INP", "nonlinloc_control.txt"])
def test_each_programs_input_has_the_same_model(folder, name):
    expected, layers = table(folder / "model.csv"), Records(folder / "native_sparse" / name).models
    np.testing.assert_allclose(layers["top_km", "vp_km_s"], expected[:, :2])
    if name != "hi.crh":
        np.testing.assert_allclose(layers["vp_km_s"] / layers["vs_km_s"], 1.73, rtol=1e-5)


@pytest.mark.parametrize("size", ["full", "sparse"])
@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("he.sum", "hypoellipse"),
        ("HYPO71.OUT", "hypo71"),
        ("hi.sum", "hypoinverse"),
        ("nonlinloc_summary.hyp", "nonlinloc"),
    ],
)
def test_each_programs_summary_has_its_solutions(folder, size, name, program):
    expected = table(folder / f"{program}_{size}.csv")
    origins = Records(folder / f"native_{size}" / name).origins
    assert (origins["time"] - expected["time"]).abs().max().total_seconds() <= 0.011
    rounding = 0.005 / 60 + 0.00005 + 1e-9  # The cards have 0.01 minute, and the tables 0.0001 degree.
    np.testing.assert_allclose(
        origins["latitude", "longitude"], expected["lat", "lon"], atol=rounding, rtol=0
    )
    np.testing.assert_allclose(origins["depth_km"], expected["depth_km"], atol=0.006)
