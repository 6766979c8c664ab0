import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.geodesy import LocalFrame
from kgtcat.seismo.region import contains, outline

offsets_km = st.lists(st.tuples(st.floats(-200, 200), st.floats(-200, 200)), min_size=1, max_size=30)


@given(st.floats(-89, 89), st.sampled_from([0.0, 128.0, 179.9, -180.0]), offsets_km)
def test_a_region_holds_its_own_epicentres_and_not_a_distant_one(latitude, longitude, offsets):
    frame = LocalFrame(latitude, longitude)
    epicentres = frame.to_geographic(*np.array(offsets).T)
    corners = outline(*epicentres)
    assert contains(corners, *epicentres).all()
    assert not contains(
        corners, *frame.to_geographic(np.array([300.0, 0.0]), np.array([0.0, -15000.0]))
    ).any()


def test_the_region_of_a_fault_is_as_narrow_as_the_fault():
    frame, along = LocalFrame(36, 128), np.linspace(-30, 30, 20)
    corners = outline(*frame.to_geographic(along, along))
    beside = frame.to_geographic(np.array([2.0, 15.0, np.nan]), np.array([-2.0, -15.0, 0.0]))
    assert contains(corners, *beside).tolist() == [True, False, False]
