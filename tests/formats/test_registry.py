import gzip
import subprocess
import sys

import polars as pl
import pytest

from kgtcat.errors import KgtcatError
from kgtcat.formats import registry
from kgtcat.formats.base import Format, Reading
from kgtcat.formats.source import MAX_LINE_CHARACTERS, Source
from tests.formats.samples import SAMPLES
from tests.formats.text_files import Records, values

STATIONS = "station,latitude,longitude\nBAU,35.1,127.6\n"


def refusal(text, **options):
    with pytest.raises(KgtcatError) as caught:
        Records.of_text(text, **options)
    return caught.value


def test_every_format_of_single_files_is_under_the_contract():
    sampled = {sample.format for sample in SAMPLES.values()}
    assert {known.name for known in registry.formats()} - sampled == {"release"}


def test_a_folder_gives_its_files_in_order_and_passes_over_what_is_no_data(tmp_path):
    (tmp_path / "b").mkdir()
    for name in ("b/two.csv", "a.csv", ".hidden.csv"):
        (tmp_path / name).write_text(STATIONS)
    (tmp_path / "README.md").write_text("Stations, by latitude and longitude, as of 2020.\n")
    (tmp_path / "b/loop").symlink_to(tmp_path)
    readings = [Reading(source) for source in registry.find_sources([tmp_path])]
    batches = {reading.source.path.name: len(list(registry.read(reading))) for reading in readings}
    assert list(batches.items()) == [("README.md", 0), ("a.csv", 1), ("two.csv", 1)]
    assert "skipped" in readings[0].notes[0]


def test_a_table_in_a_folder_that_lacks_one_column_is_refused_not_passed_over(tmp_path):
    (tmp_path / "picks.csv").write_text("event_id,station,onset_kind,time\n1,BAU,P,2020-01-01T00:00:01\n")
    with pytest.raises(KgtcatError, match="--column phase=onset_kind"):
        list(registry.read(Reading(*registry.find_sources([tmp_path]))))


def test_a_missing_path_is_refused(tmp_path):
    with pytest.raises(KgtcatError, match="no such file"):
        registry.find_sources([tmp_path / "absent.csv"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("Dear colleague\n", {}, "--format"),
        (STATIONS, {"format": "sev"}, "hypodd"),
        (STATIONS, {"kind": "shots"}, "blasts"),
        (STATIONS, {"kind": "waveforms"}, "holds no waveforms"),
        (STATIONS, {"tz": "Korea"}, "Asia/Seoul"),
        ("station,latitude,longitude\n", {}, "no records"),
        ("level_km = 5\n[require]\nstations = n_stations >= 8\n", {}, "line 3"),
    ],
)
def test_a_refusal_says_what_to_do(text, options, message):
    assert message in str(refusal(text, **options))


def test_kind_keeps_only_those_records(data):
    records = Records(data / "format-samples/isf/ipe202409sel_ims.txt", kind="bulletin")
    assert (records.origins.height, records.picks.height) == (3, 0)


def test_a_latitude_of_137_is_refused_with_its_line_or_listed_as_left_out():
    text = STATIONS + "BAD,137,35\nWEST,10,359.5\n"
    assert (refusal(text).line, refusal(text).cause) == (3, "latitude 137 is outside -90 to 90.")
    records = Records.of_text(text, skip_bad_rows=True)
    assert values(records.stations, "station", "longitude") == [("BAU", 127.6), ("WEST", -0.5)]
    assert [error.line for error in records.reading.skipped] == [3]


@pytest.mark.parametrize("second_layer", ["0,6.0,3.5", "5,3.5,6.0"])
def test_layers_out_of_order_or_with_vs_above_vp_are_refused(second_layer):
    assert refusal(f"top_km,vp_km_s,vs_km_s\n0,5.5,3.2\n{second_layer}\n").line == 3


def test_a_model_and_criteria_without_a_name_take_the_files():
    assert Records.of_text("top_km,vp_km_s\n0,6\n", "crust.csv").models["name"].to_list() == ["crust"]
    assert values(Records.of_text("level_km = 5\n", "mine.toml").criteria, "name", "toml") == [
        ("mine", "level_km = 5\n")
    ]


@pytest.mark.parametrize("failure", [IndexError("list index"), pl.exceptions.PanicException("in Rust")])
def test_a_readers_own_failure_becomes_one_message(monkeypatch, failure):
    def read(reading):
        raise failure

    monkeypatch.setattr(registry, "formats", lambda: [Format("frail", ("picks",), lambda source: True, read)])
    assert "cannot be read as frail" in str(refusal("x"))


def test_reading_a_csv_imports_neither_obspy_nor_numba(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS)
    script = (
        "import sys, pathlib; from kgtcat.formats import base, registry\n"
        "source, = registry.find_sources([pathlib.Path('stations.csv')])\n"
        "print(len(list(registry.read(base.Reading(source)))), {'obspy', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "1 set()\n"


@pytest.mark.parametrize(
    ("place", "encoding"),
    [
        ("경북 경주시", "cp949"),
        ("Mühlacker Süd", "cp1252"),
        ("35°N", "cp1252"),
        ("Петропавловск-Камчатский, северная окраина", "cp1251"),
        ("Łódź", "utf-16-le"),
    ],
)
def test_an_encoding_is_found_even_where_it_first_shows_late_in_the_file(tmp_path, place, encoding):
    path = tmp_path / "file"
    path.write_bytes(("plain line\n" * 200_000 + place).encode(encoding))
    assert list(Source(path, "file").passages(10**7))[-1][1].endswith(f"\n{place}")


def test_a_broken_byte_in_utf8_is_refused_with_its_line(tmp_path):
    path = tmp_path / "file"
    path.write_bytes("경북 경주시\n".encode() * 3 + b"\xff\n")
    with pytest.raises(KgtcatError, match="line 4"):
        list(Source(path, "file").lines())


def test_a_line_beyond_the_limit_is_refused():
    error = refusal(STATIONS + "A" * (MAX_LINE_CHARACTERS + 1))
    assert error.line == 3 and "1,000,000" in error.cause


def test_a_file_that_is_one_endless_line_is_refused_for_that():
    with pytest.raises(KgtcatError, match="line 1: the line is longer"):
        Records.of_text("x," * 600_000)


def test_a_file_that_unpacks_a_thousandfold_is_refused(tmp_path):
    path = tmp_path / "stations.csv.gz"
    path.write_bytes(gzip.compress(STATIONS.encode()) + gzip.compress(b"\n" * 10**7) * 1000)
    with pytest.raises(KgtcatError, match="200 times"):
        Records(path)
