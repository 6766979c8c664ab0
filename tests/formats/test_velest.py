import pytest

from kgtcat.errors import KgtcatError
from tests.formats.text_files import Records, hypocentres, utc, values

HEADER = "991231 2359 58.00 12.5000S 170.2500W  -0.50   1.40\n"


@pytest.mark.parametrize(
    ("events", "stations", "counts"),
    [
        (
            "iceland-hengill/velest-input/CS_EQfile_merge_PS_Hengil.cnv",
            "iceland-hengill/velest-input/CS_000.sta",
            (91, 3003, 2212, 73),
        ),
        ("velest-central-italy/italy.pha", "velest-central-italy/italy.sta", (659, 9055, 11_481, 60)),
    ],
)
def test_real_files_have_the_counts_of_their_sources(data, events, stations, counts):
    file, listed = Records(data / events), Records(data / stations).stations
    n_p, n_s = (file.picks.filter(phase=phase).height for phase in "PS")
    assert (file.origins.height, n_p, n_s, listed.height) == counts
    assert set(file.picks["station"]) <= set(listed["station"])


def test_hengill_is_west_and_keeps_its_ids(data):
    file = Records(data / "iceland-hengill/velest-input/CS_EQfile_merge_PS_Hengil.cnv")
    assert hypocentres(file.origins)[0] == (utc("2018-11-24 02:51:12.51"), 64.0455, -21.1901, 1.22)
    assert values(file.picks, "source_id", "station", "time")[0] == (
        "KP201811240251",
        "OL26",
        utc("2018-11-24 02:51:13.62"),
    )


def test_velests_output_has_the_arrival_times_of_its_input(data):
    given = Records(data / "velest-central-italy/italy.pha").picks
    final = Records(data / "velest-central-italy/min1d/final.CNV").picks
    both = final.join(given, on=["block", "station", "phase"])
    assert both.height == final.height == given.height - 659  # It omits each event's last pick.
    assert (both["time"] - both["time_right"]).abs().max().total_seconds() <= 0.011


def test_station_columns_follow_the_first_line_and_delays_are_kept(data):
    stations = Records(data / "iceland-hengill/velest-output/CS_invertratio1_PS.sta").stations
    assert values(stations, "station", "latitude", "longitude", "elevation_m", "extra")[0] == (
        "BIT6",
        64.0488,
        -21.2669,
        414,
        '{"p_delay_s": -0.06, "s_delay_s": -0.25}',
    )


@pytest.mark.parametrize("cells", ["AB  P0  1.50CDEFS2101.25", "AB    P0  1.50CDEF  S2101.25"])
def test_cells_may_touch_and_may_be_wider(cells):
    picks = Records.of_text(f"{HEADER}{cells}\n\n9999\n").picks
    assert values(picks, "station", "phase", "weight_code", "time") == [
        ("AB", "P", 0, utc("1999-12-31 23:59:59.5")),
        ("CDEF", "S", 2, utc("2000-01-01 00:01:39.25")),
    ]


def test_a_cell_cut_short_is_refused():
    with pytest.raises(KgtcatError, match="line 2"):
        Records.of_text(f"{HEADER}AB  P0  1.50CDEFS2101.2")


def test_p_and_s_layers_with_different_tops_are_merged():
    text = "title\n 2\n 5.00 -1.00 1.0\n 6.00 10.00 1.0\n 2\n 2.90 -1.00 1.0\n 3.40 4.00 1.0\n"
    assert values(Records.of_text(text).models, "top_km", "vp_km_s", "vs_km_s") == [
        (-1, 5, 2.9),
        (4, 5, 3.4),
        (10, 6, 3.4),
    ]
    with pytest.raises(KgtcatError, match="line 5: fewer layers"):
        Records.of_text(text.removesuffix(" 3.40 4.00 1.0\n"))
