import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.source.moment import (
    Plane,
    auxiliary_plane,
    decompose,
    double_couple,
    kagan_angle_deg,
    nodal_planes,
    scalar_moment,
)

planes = st.builds(Plane, st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))


@given(planes)
def test_both_nodal_planes_give_the_same_tensor(plane):
    tensor = double_couple(plane)
    assert scalar_moment(tensor) == pytest.approx(1)
    for other in (auxiliary_plane(plane), *nodal_planes(tensor)):
        assert double_couple(other) == pytest.approx(tensor, abs=1e-6)


@given(planes, planes)
def test_the_kagan_angle_is_symmetric_and_at_most_120_degrees(first, second):
    assert kagan_angle_deg(first, second) == pytest.approx(kagan_angle_deg(second, first), abs=1e-4)
    assert kagan_angle_deg(first, second) <= 120.0001


def test_reversing_the_slip_is_a_quarter_turn():
    assert kagan_angle_deg(Plane(40, 60, 30), Plane(40, 60, -150)) == pytest.approx(90)


def test_the_pohang_planes_are_each_others_auxiliary(data):
    for row in pl.read_csv(data / "korea-published" / "pohang_moment_tensors.csv").iter_rows(named=True):
        other = auxiliary_plane(Plane(row["strike1"], row["dip1"], row["rake1"]))
        assert other == pytest.approx((row["strike2"], row["dip2"], row["rake2"]), abs=2)


@pytest.mark.parametrize(
    ("eigenvalues", "iso", "clvd", "dc"),
    [
        ((1, 1, 1), 100, 0, 0),
        ((1, 0, -1), 0, 0, 100),
        ((2, -1, -1), 0, 100, 0),
        ((-3, -1, -1), -500 / 9, 400 / 9, 0),  # A closing crack in a Poisson solid.
    ],
)
def test_textbook_sources_have_their_known_shares(eigenvalues, iso, clvd, dc):
    shares = decompose(np.diag(np.array(eigenvalues, float)))
    assert (shares.iso_pct, shares.clvd_pct, shares.dc_pct) == pytest.approx((iso, clvd, dc), abs=1e-6)
