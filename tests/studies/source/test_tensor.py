import json

import numpy as np
import obspy
import polars as pl
import pytest

from kgtcat.seismo.source.centroid import missed_limits
from kgtcat.seismo.source.moment import Plane, kagan_angle_deg
from kgtcat.studies.source.tensor_summary import depth_statistics
from tests.studies.source.records import byron, made_of_reference_greens, mount_carmel, plane_of

SOURCE_CHECKS = (
    "SELECT check_name FROM findings WHERE check_name IN ('centroid_depth', 'isotropic_part') ORDER BY 1"
)


@pytest.fixture(scope="module")
def carmel(tmp_path_factory, data):
    return mount_carmel(tmp_path_factory.mktemp("carmel"), data)


def test_mount_carmel_is_as_published_and_no_finding(carmel, run):
    words = "source tensor carmel --band 0.03 0.1 --units cm/s --json --save mt"
    found = json.loads(run("-C", carmel.path, *words.split()).out)
    assert kagan_angle_deg(plane_of(found), Plane(295, 85, 0)) < 10
    assert found["mw"] == pytest.approx(5.24, abs=0.1)
    assert found["depth_km"] == pytest.approx(15, abs=3)
    assert found["trusted"]
    carmel.build()
    assert carmel.sql(SOURCE_CHECKS).is_empty()


def test_byron_from_raw_counts_is_as_published_but_not_trusted_and_names_five_responses(tmp_path, data):
    result = byron(tmp_path, data).source_tensor("11076275", bands=[(0.02, 0.05)])
    found = result.summary
    assert kagan_angle_deg(plane_of(found), Plane(233, 66, -6)) < 25
    assert found["mw"] == pytest.approx(4.36, abs=0.15)
    assert set(found["notes"]) == {f"BK.{name}" for name in ("BUCR", "OAKV", "QRDG", "RUSS", "WELL")}
    assert not found["trusted"]
    assert "NOT TRUSTED" in result.text
    assert "VR" in found["missed"]


def test_a_tensor_with_an_isotropic_part_comes_back_is_a_finding_and_is_released(tmp_path, data):
    """Eigenvalues 10, 2 and −3 are 30 % isotropic, and ε = 1/7 makes 20 % CLVD."""
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    tensor_nm = 1e14 * axes @ np.diag([10.0, 2, -3]) @ axes.T
    catalog = made_of_reference_greens(tmp_path, data, tensor_nm, hypocentre_km=16.0)
    found = catalog.source_tensor("made", units="m/s", depths=(2, 20, 1), save="mt").summary
    assert (found["mode"], found["depth_km"]) == ("full", 8)
    assert [found[f"{share}_pct"] for share in ("iso", "clvd", "dc")] == pytest.approx([30, 20, 50], abs=3)

    catalog.build()
    assert catalog.sql(SOURCE_CHECKS)["check_name"].to_list() == ["centroid_depth", "isotropic_part"]
    assert "Moment tensors" in catalog.explain("made").text
    catalog.export("v2", out=tmp_path / "release")
    (event,) = obspy.read_events(next((tmp_path / "release").glob("*.xml")))
    released = event.preferred_focal_mechanism().moment_tensor
    up_south_east = np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])
    expected = (up_south_east @ tensor_nm @ up_south_east.T)[np.triu_indices(3)]
    components = [released.tensor[f"m_{pair}"] for pair in ("rr", "rt", "rp", "tt", "tp", "pp")]
    assert components == pytest.approx(expected, abs=3e13)
    assert released.derived_origin_id.get_referred_object().depth == 8000


def test_models_bands_and_a_splice_are_all_tried(carmel, run):
    words = "source tensor carmel --units cm/s --depths 10:18:4 --max-distance-km 150 --json --band 0.03 0.06"
    words += " --band 0.03 0.08 --model ak135 --model kim-2011 --splice model 5"
    found = json.loads(run("-C", carmel.path, *words.split()).out)
    assert len({one["vr_pct"] for one in found["solutions"]}) == 4 * 2 * 2
    assert [one["model"] for one in found["depths_by_model"]][2:] == [
        "model-over-ak135",
        "model-over-kim-2011",
    ]


def test_the_pohang_solutions_are_trusted_and_have_the_papers_depth_statistics(data):
    table = pl.read_csv(data / "korea-published/pohang_moment_tensors.csv")
    trusted = [
        not missed_limits(*row) for row in table.select("snr", "vr_pct", "cn", "fmvar_deg", "stvar").rows()
    ]
    found = depth_statistics(table.with_columns(trusted=pl.Series(trusted)))
    printed = {"deviatoric": (12, 4.46, 0.33), "full": (13, 3.65, 0.38), "all": (25, 4.04, 0.54)}
    for mode, figures in printed.items():
        assert tuple(found[mode].values()) == pytest.approx(figures, abs=0.006)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--units"),
        ("--units cm/s --depths 9:3:1", "--depths"),
        ("--units cm/s --band 0.1", "--band"),
        ("--units cm/s --band 1 4", "too low for the band"),
        ("--units cm/s --model nowhere", "nowhere"),
    ],
)
def test_what_cannot_be_inverted_gets_one_message(carmel, run, flags, cause):
    refused = run("-C", carmel.path, "source", "tensor", "carmel", *flags.split())
    assert refused.code == 2
    assert cause in refused.err
