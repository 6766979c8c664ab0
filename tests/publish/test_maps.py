import io

import matplotlib
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from kgtcat.publish.coastlines import on_land
from kgtcat.publish.maps import draw_base_map, draw_stations
from kgtcat.publish.plotting import house_style, new_figure, png_bytes
from kgtcat.seismo.box import Box

PLACES = {
    "Seoul": (37.57, 126.98, True),
    "Hallasan, Jeju": (33.36, 126.53, True),
    "Ulleungdo": (37.50, 130.87, True),
    "Baengnyeongdo": (37.955, 124.67, True),
    "Korea Strait": (34.6, 129.0, False),
    "Caspian Sea": (42.0, 50.5, False),
    "Chukotka, east of 180°": (67.0, -178.0, True),
    "Vanua Levu": (-16.6, 179.3, True),
    "Koro Sea": (-17.9, -179.8, False),
    "Vostok": (-78.5, 106.8, True),
}


@pytest.mark.parametrize("place", PLACES)
def test_known_places_are_on_land_or_at_sea(place):
    latitude, longitude, expected = PLACES[place]
    assert on_land([latitude], [longitude])[0] == expected


def test_the_answer_does_not_depend_on_the_other_points_asked_about():
    latitude, longitude, expected = zip(*PLACES.values(), strict=True)
    assert on_land(latitude, longitude).tolist() == list(expected)


def test_most_korean_stations_stand_on_land(data):
    stations = pl.read_csv(data / "korea-stations" / "derived_station_epochs.csv")
    assert on_land(stations["latitude"], stations["longitude"]).mean() > 0.85


@given(st.lists(st.tuples(st.floats(-85, 85), st.floats(-180, 180)), min_size=1, max_size=6))
def test_a_box_holds_the_points_that_it_was_drawn_around(points):
    latitude, longitude = np.array(points).T
    box = Box.around(latitude, longitude, margin_km=1.0)
    assert box.contains(latitude, longitude).all()
    assert 0 < box.east - box.west <= 360 + 1e-9


@house_style()
def fiji(title="Fiji"):
    figure, box = new_figure(3, 3), Box(177.0, 182.0, -19.0, -15.0)
    axes = figure.subplots()
    draw_base_map(axes, box)
    draw_stations(axes, box, [-17.7, -17.9], [178.0, -178.5], ["A", title])
    axes.set_title(title)
    return figure


def test_a_map_runs_on_across_180_degrees():
    axes = fiji().axes[0]
    assert axes.collections[0].get_offsets()[:, 0].tolist() == [178.0, 181.5]
    assert axes.xaxis.get_major_formatter()(181.5, 0) == "178.5°W"


def test_a_figure_gives_the_same_bytes_whatever_the_users_settings():
    plain = png_bytes(fiji(), simulated=False)
    with matplotlib.rc_context({"font.size": 20, "savefig.dpi": 20}):
        assert png_bytes(fiji(), simulated=False) == plain


def test_users_text_is_never_read_as_mathtext():
    assert png_bytes(fiji(r"장수 $\notacommand{$"), simulated=False).startswith(b"\x89PNG")


def test_a_simulated_figure_is_stamped_in_its_pixels():
    plain, stamped = (imread(io.BytesIO(png_bytes(fiji(), simulated))) for simulated in (False, True))
    assert 0.005 < (plain != stamped).any(axis=-1).mean() < 0.2


def test_no_coast_is_drawn_where_180_degrees_cuts_an_island():
    axes = new_figure().subplots()
    draw_base_map(axes, Box(179.0, 181.0, -17.2, -16.0))
    (coast,) = (patch.get_path() for patch in axes.patches if not patch.get_facecolor()[3])
    strokes = [piece[:, 0] for piece in coast.to_polygons(closed_only=False)]
    assert any(abs(stroke - 180).min() < 0.003 for stroke in strokes)
    assert not any(((abs(x[1:] - 180) < 0.003) & (abs(x[:-1] - 180) < 0.003)).any() for x in strokes)
