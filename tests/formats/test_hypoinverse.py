import polars as pl
import pytest

from tests.formats.text_files import Records, utc, values


@pytest.fixture(scope="module")
def archive(data):
    return Records(data / "ncsn-calaveras/Calaveras.arc.gz")


@pytest.fixture(scope="module")
def phase_file(data):
    return Records(data / "ncsn-calaveras/Calaveras.pha")


def test_the_archive_and_the_phase_file_have_the_same_308_origins(archive, phase_file):
    assert archive.origins.height == 308
    assert values(archive.origins, "source_id", "time", "depth_km") == values(
        phase_file.origins, "source_id", "time", "depth_km"
    )
    for column in ("latitude", "longitude"):
        assert archive.origins[column].to_list() == pytest.approx(
            phase_file.origins[column].to_list(), abs=6e-5
        )


def test_all_13769_picks_of_the_phase_file_are_among_the_archives_22430(archive, phase_file):
    joined = archive.picks.with_columns(station=pl.col("network") + pl.col("station"))
    key = ["source_id", "station", "phase", "time", "weight_code"]
    assert joined.height == 22_430
    assert phase_file.picks.join(joined, on=key, how="semi").height == 13_769


def test_the_filler_beside_a_lone_s_is_no_time(archive):
    first = archive.picks.filter(source_id="16484", station="CAO", channel="VLE")
    assert values(first, "phase", "time") == [("P", None), ("S", utc("1984-04-24 21:20:28.31"))]


def test_geysers_has_its_published_solution_with_depth_from_sea_level(data):
    folder = data / "geiger-shipped-tests/hypoinverse_geysers"
    columns = "source_id", "time", "latitude", "longitude", "magnitude", "magnitude_type", "n_picks", "rms_s"
    archive, summary = Records(folder / "testone.arc"), Records(folder / "testone.sum")
    assert values(archive.origins, *columns) == values(summary.origins, *columns)
    assert values(summary.origins, "depth_km", "n_picks", "rms_s") == [(2.45, 78, 0.06)]
    assert values(archive.origins, "depth_km", "extra") == [(1.74, '{"model_depth_km": 2.45}')]
    stations = Records(folder / "stations.sta").stations
    assert archive.picks.join(stations, on=["network", "station"], how="anti").is_empty()
    assert stations.filter(station="CAG").height == 1


def test_southern_and_eastern_stations_below_the_sea():
    line = "OBS01 XX  HHZ  12 30.0000S166 15.0000E2500".ljust(80) + "01   -"
    stations = Records.of_text(line).stations
    assert values(stations, "station", "location", "latitude", "longitude", "elevation_m") == [
        ("OBS01", "01", -12.5, 166.25, -2500)
    ]


def test_the_older_station_layout_is_read():
    stations = Records.of_text("ABCD 37 30.00 121 15.00  120\n").stations
    assert values(stations, "station", "latitude", "longitude", "elevation_m") == [
        ("ABCD", 37.5, -121.25, 120)
    ]


def test_shadow_lines_are_passed_over_and_the_terminator_names_the_event():
    lines = ["200501011200", "$1 shadow", "034A TA  BHZ IPU0200501011200    0", "$", "77".rjust(72), "$"]
    file = Records.of_text("\n".join(lines))
    assert values(file.picks, "source_id", "station", "time") == [("77", "034A", utc("2005-01-01 12:00"))]
    assert file.origins.is_empty()
