import json

import numpy as np
import obspy
import polars as pl
import pytest

from kgtcat import Catalog
from kgtcat.seismo.geodesy import LocalFrame, destination
from kgtcat.seismo.source import mechanism
from kgtcat.seismo.source.moment import Plane, double_couple, kagan_angle_deg
from kgtcat.studies.source import observations
from tests.studies.source.records import bulletin, plane_of
from tests.waveforms.catalogs import at, built

SAKHALIN, FOCMECS_FIRST = "fm-focmec-sakhalin/focmec_8sta.lst", Plane(59.08, 76.43, -64.23)


@pytest.fixture
def empty(tmp_path):
    return Catalog.init(tmp_path / "empty")


@pytest.mark.parametrize(
    ("example", "name"), [(1, "example1_polarities.csv"), (3, "example3_observations.csv")]
)
def test_the_median_kagan_angle_to_hash_is_within_10_degrees(data, example, name):
    folder, angles = data / "fm-hash-northridge", []
    references = pl.read_csv(folder / "reference_mechanisms.csv").filter(example=example, solution=1)
    for reference in references.iter_rows(named=True):
        seen = observations.to_arrays(
            observations.from_file(folder / name, [str(reference["event_id"])]), 1.7
        )
        best = mechanism.preferred_solutions(mechanism.acceptable_set(seen, mechanism.Trials()), seen)[0]
        angles.append(kagan_angle_deg(best.plane, plane_of(reference)))
    assert len(angles) == 24
    assert np.median(angles) <= 10


def test_the_predicted_sh_over_p_ratios_are_focmecs(data):
    readings = observations.from_file(data / SAKHALIN, []).filter(kind="log10_sh_over_p")
    predicted = mechanism.predict(double_couple(FOCMECS_FIRST), observations.to_arrays(readings, 1.8225))
    listed = {
        "BLA": 0.895,
        "COR": 1.081,
        "HRV": 0.5442,
        "KEV": 0.3666,
        "KIP": 0.9341,
        "PAS": 1.1857,
        "TOL": 0.2271,
    }
    assert dict(zip(readings["station"], predicted[:, 0], strict=True)) == pytest.approx(listed, abs=0.01)


def test_with_focmecs_limits_the_solution_is_within_15_degrees_of_its_first(empty, run, data):
    limits = "--vp-vs 1.8225 --max-polarity-errors 0.2 --weighted-errors --max-ratio-errors 1 --ratio-tolerance 0.16"
    words = ["source", "mechanism", "sakhalin", "--table", data / SAKHALIN, "--json", *limits.split()]
    assert kagan_angle_deg(plane_of(json.loads(run("-C", empty.path, *words).out)), FOCMECS_FIRST) < 15


def test_picks_give_the_mechanism_aftershocks_the_fault_and_a_release_holds_both(tmp_path):
    """A vertical left-lateral fault that strikes 30° radiates P as sin 2(azimuth − 30°), in any model."""
    rng, azimuths = np.random.default_rng(0), np.arange(40) * 9.0 + 4
    distances_km, names = rng.uniform(3, 40, 40), [f"S{i}" for i in range(40)]
    latitude, longitude = destination(36.0, 128.0, azimuths, distances_km)
    along_km, off_km = rng.uniform(-1.5, 1.5, 12), rng.normal(0, 0.05, 12)
    places = LocalFrame(36.0, 128.0).to_geographic(0.5 * along_km + off_km, 0.866 * along_km)
    aftershocks = [
        (f"a{i}", at(3600 * (i + 1)), places[0][i], places[1][i], rng.uniform(7, 9)) for i in range(12)
    ]
    catalog = built(
        tmp_path,
        bulletin=bulletin(("main", at(0), 36.0, 128.0, 8.0), *aftershocks),
        stations={"station": names, "latitude": latitude, "longitude": longitude},
        picks={"event_id": "main", "station": names, "phase": "P"}
        | {"time": [at(np.hypot(km, 8) / 5.8) for km in distances_km]}
        | {"polarity": np.where(np.sin(np.radians(2 * (azimuths - 30))) > 0, "U", "D")},
    )
    found = catalog.source_mechanism("main", save="motions").summary
    assert kagan_angle_deg(plane_of(found), Plane(30, 90, 0)) < 15
    assert found["fault_chosen"]
    assert found["strike"] % 180 == pytest.approx(30, abs=10)

    catalog.build()
    assert catalog.sql("SELECT strike FROM mechanisms").item() == pytest.approx(found["strike"], abs=0.1)
    assert "motions" in catalog.explain("main").text
    assert not catalog.source_mechanism("main", aftershocks="event_id < 'a2'").summary["fault_chosen"]
    catalog.export("v2", out=tmp_path / "release")
    (path,) = (tmp_path / "release").glob("*.xml")
    (planes,) = (one.nodal_planes for event in obspy.read_events(path) for one in event.focal_mechanisms)
    assert (planes.preferred_plane, planes.nodal_plane_1.strike) == (
        1,
        pytest.approx(found["strike"], abs=0.1),
    )


@pytest.mark.parametrize(
    ("rows", "flags", "cause"),
    [
        ("A,10,200,1", "", "line 2"),
        ("A,10,100,", "", "no polarities"),
        ("A,10,100,1\nB,10,100,-1", "--max-polarity-errors 0", "no mechanism"),
        ("A,10,100,1", "--weighted-errors", "fixed limits"),
        ("A,10,100,1", "--save x", "build"),
    ],
)
def test_what_cannot_be_solved_gets_one_message(empty, run, tmp_path, rows, flags, cause):
    (table := tmp_path / "table.csv").write_text(f"station,azimuth_deg,takeoff_deg,polarity\n{rows}\n")
    refused = run("-C", empty.path, "source", "mechanism", "e", "--table", table, *flags.split())
    assert refused.code == 2
    assert cause in refused.err


def test_a_few_polarities_get_the_lowest_quality(empty, tmp_path):
    (table := tmp_path / "table.csv").write_text(
        "station,azimuth_deg,takeoff_deg,polarity\nA,10,100,U\nB,99,60,D\n"
    )
    assert empty.source_mechanism("e", table=table).summary["quality"] == "F"
