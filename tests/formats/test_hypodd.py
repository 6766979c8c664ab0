import polars as pl
import pytest

from kgtcat.errors import KgtcatError
from tests.formats.text_files import (
    Records,
    hypocentres,
    obspy_events,
    obspy_hypocentre,
    obspy_picks,
    utc,
    values,
)

HEADER = "# 1999 12 31 23 59 58.50 37.2853 -121.6628 6.30 3.5 0.12 0.24 0.04 16484\n"


def test_calaveras_has_the_counts_of_its_source(data):
    phases = Records(data / "ncsn-calaveras/Calaveras.pha")
    stations = Records(data / "ncsn-calaveras/station.dat").stations
    assert phases.origins["source_id"].n_unique() == 308
    assert dict(phases.picks["phase"].value_counts().rows()) == {"P": 13_568, "S": 201}
    assert stations.height == 1961
    unlisted = phases.picks.join(stations, on="station", how="anti")
    assert (unlisted.height, unlisted["station"].n_unique()) == (30, 10)
    assert phases.picks["extra"].str.contains('"weight": -').sum() == 416


def test_calaveras_agrees_with_obspy(data, tmp_path):
    events = (data / "ncsn-calaveras/Calaveras.pha").read_text().split("#")
    (tmp_path / "some.pha").write_text("#".join(events[:11]))
    ours, theirs = Records(tmp_path / "some.pha"), obspy_events(tmp_path / "some.pha", "HYPODDPHA")
    assert values(ours.picks, "station", "phase", "time") == obspy_picks(theirs)
    assert hypocentres(ours.origins) == [obspy_hypocentre(event.origins[0]) for event in theirs]


def test_relocations_are_origins_of_the_same_events(data):
    relocated = Records(data / "ncsn-calaveras/hypoDD.reloc").origins
    assert relocated.height == 308
    assert relocated["source_id"][0] == "16484"
    assert hypocentres(relocated)[0] == (utc("1984-04-24 21:20:23.48"), 37.286145, -121.663306, 5.799)


def test_weights_become_codes_by_their_size():
    weights = (1, -1, 0.5, -0.5, 0.25, 0.2, 0.1, 0)
    picks = Records.of_text(HEADER + "".join(f"ST{weight} 1.0 {weight} P\n" for weight in weights)).picks
    assert picks["weight_code"].to_list() == [0, 0, 1, 1, 2, 2, 3, 4]


def test_a_sixtieth_second_a_nan_magnitude_and_a_zero_travel_time_are_kept():
    file = Records.of_text(
        HEADER.replace("58.50", "60.0").replace("3.5", "NaN") + "A 0.000 1 P\nB -0.5 1 P\n"
    )
    assert values(file.origins, "time", "magnitude") == [(utc("2000-01-01"), None)]
    assert file.picks["time"].to_list() == [utc("2000-01-01"), utc("1999-12-31 23:59:59.5")]


def test_picks_under_a_skipped_event_line_do_not_join_the_event_before():
    text = HEADER + "A 1.0 1 P\n" + HEADER.replace(" 12 31 ", " 13 31 ") + "B 1.0 1 P\n"
    with pytest.raises(KgtcatError, match=r"line 3.*not a date"):
        Records.of_text(text)
    file = Records.of_text(text, skip_bad_rows=True)
    assert file.picks["station"].to_list() == ["A"]
    assert [error.line for error in file.reading.skipped] == [3, 4]


def test_a_local_clock_is_converted_once():
    file = Records.of_text(HEADER + "A 2.0 1 P\n", tz="Asia/Seoul")
    assert file.origins["time"][0] == utc("1999-12-31 14:59:58.5")
    assert file.picks["time"][0] == utc("1999-12-31 15:00:00.5")


def test_a_station_list_may_name_the_network(data):
    stations = Records(data / "korea-stations/station.txt").stations
    assert stations.filter(pl.col("network") == "KS").height == 294
    assert values(stations, "station", "latitude", "longitude", "elevation_m")[0] == (
        "ADOA",
        36.5726,
        128.7009,
        162,
    )


def test_a_long_file_comes_in_batches_of_whole_events(monkeypatch):
    monkeypatch.setattr("kgtcat.formats.blocks.BATCH_ROWS", 7)
    file = Records.of_text((HEADER + "A 1 1 P\nB 1 1 P\nC 1 1 P\n") * 5)
    assert [frame["block"].to_list() for frame in file._frames["picks"]] == [
        [0, 0, 0, 1, 1, 1],
        [2, 2, 2, 3, 3, 3],
        [4, 4, 4],
    ]


def test_a_station_list_with_the_longitude_first_is_not_read_the_wrong_way_round():
    with pytest.raises(KgtcatError, match="longitude first"):
        Records.of_text("# station lon lat\nABC 13.5 42.1\n", format="hypodd-stations")


def test_the_control_file_gives_its_21_layers(data):
    layers = Records(data / "ncsn-calaveras/hypoDD.inp.v1").models
    assert (layers.height, *values(layers, "top_km", "vp_km_s")[-1]) == (21, 26, 7.95)
    assert (layers["vp_km_s"] / layers["vs_km_s"]).to_list() == pytest.approx([1.73] * 21, abs=1e-5)


def test_version_2_may_give_each_layer_its_own_ratio():
    text = "hypoDD_2\n* IMOD\n1\n* TOP\n0 10 -9\n* VEL\n5.4 7.0 -9\n* RATIO\n1.8 1.75 -9\n* CID\n1\n"
    assert values(Records.of_text(text).models, "top_km", "vp_km_s", "vs_km_s") == [(0, 5.4, 3), (10, 7, 4)]
