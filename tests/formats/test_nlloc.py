import pytest

from kgtcat.errors import KgtcatError
from tests.formats.text_files import Records, obspy_events, obspy_hypocentre, utc, values

SOLUTIONS = "format-samples/nlloc/alaska.sum.grid0.loc.hyp"
PICK = "ABC ? HHZ i P c 20201231 2359 60.5000 GAU 0.05 -1 -1 -1"


def test_alaska_has_the_counts_of_its_source(data):
    picks = Records(data / "format-samples/nlloc/2018-11-30-mww70-southern-alaska.obs").picks
    assert (picks["block"].n_unique(), picks.height) == (7, 274)
    assert picks["polarity"].is_null().all()  # Its "-0" is no first motion.


def test_solutions_agree_with_obspy(data):
    ours, theirs = Records(data / SOLUTIONS).origins, obspy_events(data / SOLUTIONS, "NLLOC_HYP")
    assert ours.height == len(theirs) == 7
    for row, event in zip(ours.iter_rows(named=True), theirs, strict=True):
        time, *position = obspy_hypocentre(event.origins[0])
        assert row["time"] == time
        assert [row["latitude"], row["longitude"], row["depth_km"]] == pytest.approx(position)
        # NonLinLoc's own ellipse is at 68 %, for which chi-square is 2.30.
        major_km = event.origins[0].origin_uncertainty.max_horizontal_uncertainty / 1000
        assert row["seh_km"] * 2.30**0.5 == pytest.approx(major_km, rel=1e-3)


def test_a_rejected_solution_is_kept_with_a_remark(data):
    file = Records(data / "calaveras-locators/native_sparse/nonlinloc_summary.hyp")
    assert values(file.remarks, "source_id", "check_name") == [("129428", "rejected_by_source")]


def test_a_solution_brings_its_picks_but_never_grid_coordinates(data):
    solution = (data / SOLUTIONS).read_text().partition("END_NLLOC")[0]
    text = f"{solution}PHASE ID Ins Cmp\n{PICK} > 1.0 0.1\nEND_PHASE\nEND_NLLOC\n"
    assert values(Records.of_text(text).picks, "time", "onset", "polarity", "sigma_s") == [
        (utc("2021-01-01 00:00:00.5"), "impulsive", "up", 0.05)
    ]
    with pytest.raises(KgtcatError, match="grid coordinates"):
        Records.of_text(text.replace("TRANSFORM  LAMBERT", "TRANSFORM  NONE"))


@pytest.mark.parametrize("line", [f"{PICK} 0", PICK.replace("0.05", "9999")])
def test_a_pick_without_weight_is_unused(line):
    assert Records.of_text(line).picks["weight_code"].to_list() == [4]


def test_station_heights_are_in_km():
    text = """GTSRCE A LATLON 61.5 -149.5 0 0.39
GTSRCE B LATLONDM 12 30 S 45 15 E 0.2 0.1
LOCSRCE C LATLONDS 12 30 36 N 45 15 0 W -1.5 0
"""
    assert values(
        Records.of_text(text).stations, "latitude", "longitude", "elevation_m", "sensor_depth_m"
    ) == [
        (61.5, -149.5, 390, None),
        (-12.5, 45.25, 100, 200),
        (12.51, -45.25, 1500, None),
    ]


def test_a_gradient_becomes_steps():
    models = Records.of_text("LAYER 0 5.0 0.2 3.0 0.1 2.7 0\nLAYER 2 6.0 0 3.5 0 2.7 0\n").models
    assert values(models, "top_km", "vp_km_s", "vs_km_s") == [(0, 5.1, 3.05), (1, 5.3, 3.15), (2, 6, 3.5)]


def test_an_error_of_unknown_type_is_refused_not_dropped():
    pick = "ABC ? ? ? P ? 20200101 0000 1.5 {} 0.1 -1 -1 -1\n"
    with pytest.raises(KgtcatError, match='line 3: the error type "GUA"'):
        Records.of_text(pick.format("GAU") * 2 + pick.format("GUA"))
