"""HYPO71, HYPOELLIPSE, and SEISAN's station file."""

import polars as pl
import pytest

from kgtcat.errors import KgtcatError
from tests.formats.text_files import Records, utc, values

PICK = ("station", "phase", "time", "weight_code")
LAYER = ("top_km", "vp_km_s", "vs_km_s")


def test_jangsu_has_a_p_and_an_s_at_each_listed_station(data):
    picks = Records(data / "korea-jangsu-2023/hypo.phase").picks
    stations = Records(data / "korea-jangsu-2023/station.sta").stations
    assert (picks.height, picks["block"].n_unique()) == (140, 1)
    assert sorted(picks["station"]) == sorted(2 * stations["station"].to_list())
    assert values(picks, *PICK, "onset", "polarity")[:2] == [
        ("BAU", "P", utc("2023-07-29 10:08:13.07"), 0, "impulsive", "up"),
        ("BAU", "S", utc("2023-07-29 10:08:22.82"), 2, "emergent", None),
    ]
    assert values(stations, "latitude", "longitude", "elevation_m")[0] == pytest.approx(
        (35 + 6.16 / 60, 127 + 35.81 / 60, 560)
    )


def test_an_archive_holds_the_phase_files_picks_and_the_solution(data):
    archive = Records(data / "korea-jangsu-2023/hypoel.arc")
    assert values(archive.picks, *PICK) == values(Records(data / "korea-jangsu-2023/hypo.phase").picks, *PICK)
    assert archive.origins["time"].to_list() == [utc("2023-07-29 10:07:59.87")]
    assert values(archive.origins, "latitude", "longitude", "depth_km", "n_picks", "gap_deg", "rms_s") == [
        pytest.approx((35.8010, 127.5317, 6.58, 140, 14, 0.10), abs=1e-4)
    ]


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("hypoellipse_akutan/hypoel.arc", (-3.0, 3.25, 2.33)),
        ("hypoellipse_alaska_1987/871101114127.arc", (11.28, 0.53, 0.64)),
    ],
)
def test_a_summary_cards_ellipsoid_gives_the_published_seh_and_sez(data, name, published):
    origins = Records(data / "geiger-shipped-tests" / name).origins
    assert values(origins, "depth_km", "seh_km", "sez_km") == [pytest.approx(published, rel=0.015)]


def test_akutan_has_implied_decimals_an_s_alone_and_lower_case_stations(data):
    picks = Records(data / "geiger-shipped-tests/hypoellipse_akutan/akutan.pha").picks
    stations = Records(data / "geiger-shipped-tests/hypoellipse_akutan/akutan.sta").stations
    assert values(picks.filter(station="AKT"), "phase", "channel", "time") == [
        ("P", "Z", utc("1996-04-23 06:51:58.63")),
        ("S", "N", utc("1996-04-23 06:52:01.83")),
    ]
    assert set(picks["station"]) == set(stations["station"])
    assert stations["longitude"].is_between(-166, -165).all()


def test_every_station_of_the_alaskan_event_is_in_its_list(data):
    folder = data / "geiger-shipped-tests/hypoellipse_alaska_1987"
    assert set(Records(folder / "871101114127p").picks["station"]) <= set(
        Records(folder / "stations.dat").stations["station"]
    )


def test_a_station_that_moved_has_two_epochs():
    expiring = " abc*".ljust(37) + "19900615 3"
    moved = " abc*".ljust(118) + "30.0015.00 250"
    stations = Records.of_text(f" abc58N22.80 134W38.40  100\n{expiring}\n{expiring}\n{moved}\n").stations
    assert values(stations, "latitude", "longitude", "elevation_m", "start", "end") == [
        (58.38, -134.64, 100, None, utc("1990-06-15 03:00")),
        (58.5, -134.25, 250, utc("1990-06-15 03:00"), None),
    ]


@pytest.mark.parametrize(
    ("card", "times"),
    [
        ("ABC IPU0 991231235959.50       65.25ES 1", ["1999-12-31 23:59:59.5", "2000-01-01 00:00:05.25"]),
        ("ABC IPU0 050101240000.00        0.00", ["2005-01-02"]),
        ("ABC IPU0 05 1 1 0 0-1.50        0.00ES 1", ["2004-12-31 23:59:58.5", "2005-01-01"]),
        ("ABC IPU0 050101120010.00".ljust(65) + "-0.25", ["2005-01-01 12:00:09.75"]),
    ],
    ids=["past midnight", "hour 24 and padding", "negative and zero", "clock correction"],
)
def test_clocks_carry_over(card, times):
    assert Records.of_text(card).picks["time"].to_list() == [utc(time) for time in times]


def test_a_name_may_go_on_in_column_78():
    picks = Records.of_text("ABCDIPU0 050101120010.00".ljust(77) + "EHHZKS").picks
    assert values(picks, "network", "station", "channel") == [("KS", "ABCDE", "HHZ")]


def test_an_s_minus_p_reading_is_not_taken_for_two_times():
    file = Records.of_text("ABC IPU9 050101120010.00       12.00ES 1")
    assert file.picks["weight_code"].to_list() == [9, 9]
    assert file.remarks["check_name"].to_list() == ["untimed_station"]


@pytest.mark.parametrize(
    ("second_card", "cause"),
    [
        ("ABC IPU0 050102120010.00", "second P pick"),
        ("DEF IPU0 0501011200 10", "stops short"),
        ("DEF IPU0 050101120O10.00", "not a date"),
        ("    IPU0 050101120010.00", "no station"),
    ],
)
def test_a_card_that_could_be_misread_is_refused(second_card, cause):
    with pytest.raises(KgtcatError, match=f"line 3.*{cause}"):
        Records.of_text(f"ABC IPU0 050101120010.00\nXYZ IPU0 050101120011.00\n{second_card}\n")


def test_a_summary_takes_its_hemispheres_from_its_title():
    card = "840424 2120 22.66 37-17.40 121-39.00  13.89        75  28  3.9 0.26  0.4  0.5 B1\n"
    origins = Records.of_text(" DATE    ORIGIN    LAT S    LONG E    DEPTH\n" + card).origins
    assert values(origins, "latitude", "longitude") == [(-37.29, 121.65)]
    with pytest.raises(KgtcatError, match="east or west"):
        Records.of_text(card)


def test_a_file_of_five_models_gives_five(data):
    models = Records(data / "korea-jangsu-2023/korea.prm").models
    assert models["name"].unique(maintain_order=True).to_list() == ["korea", *(f"korea-{n}" for n in "2345")]
    assert values(models, *LAYER)[1] == pytest.approx((7.29, 6.17, 6.17 / 1.71))


def test_a_gradient_becomes_steps_under_the_stated_datum(data):
    text = (data / "geiger-shipped-tests/hypoellipse_akutan/crustal.prm").read_text()
    layers = Records.of_text("reset test          8   3.0\n" + text, "m.prm").models.filter(name="m")
    assert layers["top_km"].to_list() == list(range(-3, 8))
    assert layers["vp_km_s"].to_list() == pytest.approx([2.3 + 0.37 * (km + 0.5) for km in range(10)] + [6.3])


def test_station0_gives_stations_and_a_model(data):
    file = Records(data / "germany-rlp/STATION0.HYP")
    assert 28_400 < file.stations.height < 28_600
    assert values(file.stations.filter(station="ALOHA"), "latitude", "longitude", "elevation_m") == [
        (22.75, -158, -4728)
    ]
    assert file.models["top_km"].to_list()[:5] == [0, 0.999, 16.399, 21.999, 29.999]
    assert values(file.models.filter(pl.col("is_moho")), *LAYER) == [pytest.approx((29.999, 8.2, 8.2 / 1.74))]
    used = Records(data / "germany-rlp/BA_FelixMichel_ReLokRLP0110_collect.txt").picks["station"]
    assert set(used) <= set(file.stations["station"])


def test_seisans_minutes_without_a_point_have_three_decimals():
    stations = Records.of_text("RESET TEST(02)=9.0\n\n  BER 6022122N  5 1500E  50\n", "STATION0.HYP").stations
    assert values(stations, "latitude", "longitude") == [pytest.approx((60 + 22.122 / 60, 5 + 1.5 / 60))]
