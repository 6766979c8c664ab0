"""Tables as agencies and papers keep them. The counts are those of each folder's SOURCE.md."""

import csv
import json

import polars as pl
import pytest

from kgtcat.errors import KgtcatError
from tests.formats.text_files import Records, utc, values


@pytest.mark.parametrize(
    ("name", "records", "count"),
    [
        ("calaveras-locators/catalog_ncsn.csv", "origins", 308),
        ("calaveras-locators/stations.csv", "stations", 137),
        ("hukkakero-explosions/derived_times.csv", "picks", 651),
        ("imush-shots/blasts.csv", "blasts", 23),
        ("korea-published/kcrt_shots.csv", "blasts", 14),
        ("korea-published/kcrt2008_model_solutions.csv", "origins", 56),
        ("korea-published/quarry_blasts.csv", "blasts", 3),
        ("korea-published/quarry_solutions.csv", "origins", 6),
        ("korea-published/blast_log_yeongju.tsv", "blasts", 22),
        ("korea-published/blast_log_ulsan.tsv", "blasts", 5),
        ("korea-published/kgt5_2004_2006.csv", "origins", 49),
        ("korea-published/gyeongsang_events.csv", "origins", 86),
        ("korea-published/relocations_1999_2010.csv", "origins", 2 * 483),
        ("format-samples/gamma/stations.csv", "stations", 27),
    ],
)
def test_a_table_goes_in_as_it_is_with_its_kind(data, name, records, count):
    read = Records(data / name)
    assert getattr(read, records).height == count
    assert read.remarks.is_empty()


def test_the_kma_list_in_cp949_gives_1534_events_23_without_a_latitude(data):
    records = Records(data / "korea-catalogs/earthquake-data.csv", tz="Asia/Seoul")
    origins = records.origins
    assert (origins.height, origins["latitude"].null_count()) == (1534, 23)
    first = values(origins, "time", "time_precision_s", "latitude", "longitude")[0]
    assert first == (utc("2017-05-10T05:06"), 60, 35.88, 126.19)
    assert origins["comment"][0].startswith("전북 부안군")
    assert {note[-6:] for note in records.reading.notes if "converted" in note} == {"+09:00", "+10:00"}


def test_kmas_html_named_xls_is_read_by_its_korean_headings(data):
    origins = Records(min(data.glob("korea-catalogs/*.xls")), tz="+09:00").origins
    assert origins.height == 12
    first = values(origins, "time", "magnitude", "depth_km", "latitude", "longitude")[0]
    assert first == (utc("2026-03-07T09:38:44"), 2.6, 10, 36.56, 129.1)
    assert json.loads(origins["extra"][0])["최대 진도"] == "Ⅲ"


def test_the_haenam_catalog_is_refused_with_the_flag_that_mends_it(data):
    path = data / "korea-catalogs/Haenam_2020_catalog_v1.0.csv"
    with pytest.raises(KgtcatError, match="--column time=origin_time_mftm"):
        Records(path)
    origins = Records(path, columns={"time": "origin_time_mftm"}).origins
    assert (origins.height, origins["latitude"].count()) == (1345, 287)


def test_the_four_station_workbooks_agree_with_the_table_derived_from_them(data):
    folder = data / "korea-stations"
    with (folder / "derived_station_epochs.csv").open(encoding="utf-8") as file:
        derived = list(csv.DictReader(file))
    expected = [
        (row["network"], row["station"], row["start"], row["end"], float(row["latitude"])) for row in derived
    ]
    stations = pl.concat(Records(path).stations for path in folder.glob("*.xlsx"))
    dated = stations.with_columns(pl.col("start", "end").dt.strftime("%F").fill_null(""))
    assert len(expected) == 545
    assert sorted(values(dated, "network", "station", "start", "end", "latitude")) == sorted(expected)


def test_the_german_workbooks_twelve_hour_clock_is_remarked(data):
    records = Records(min(data.glob("germany-rlp/*.xlsx")))
    assert records.origins.height == 164
    assert values(records.origins, "time", "rms_s")[0] == (utc("2000-07-26T12:19:23.5"), 0.06)
    assert records.remarks["check_name"].to_list() == ["twelve_hour_clock"]


def test_a_quarry_log_carries_its_year_down_and_keeps_windows_and_ranges(data):
    yeongju = Records(data / "korea-published/blast_log_yeongju.tsv", site=(36.7807, 128.5311)).blasts
    assert values(yeongju, "time", "time_span_s", "charge_kg", "latitude")[18:20] == [
        (utc("2011-02-12T03:00"), 60, 686, 36.7807),
        (utc("2010-11-13T04:00"), 7200, 1100, 36.7807),
    ]
    ulsan = Records(data / "korea-published/blast_log_ulsan.tsv").blasts
    assert values(ulsan, "charge_kg", "charge_max_kg", "latitude")[:2] == [
        (150, 200, None),
        (None, None, None),
    ]
    assert ulsan["time"][2] == utc("2011-04-20T02:53")


def test_danyangs_typo_is_refused_by_line_or_left_out(data):
    path = data / "korea-published/blast_log_danyang.tsv"
    with pytest.raises(KgtcatError, match=r'line 4: .*"08\.:20"'):
        Records(path)
    records = Records(path, skip_bad_rows=True)
    assert (records.blasts.height, len(records.reading.skipped)) == (10, 1)


def test_gamma_gives_depth_in_metres_and_minus_one_for_no_event(data):
    folder = data / "format-samples/gamma"
    assert values(Records(folder / "gamma_catalog.csv").origins, "source_id", "depth_km")[0] == ("0", 21)
    picks = Records(folder / "gamma_picks.csv").picks
    assert (picks.height, set(picks["source_id"])) == (283, {None, "0", "1", "2", "3"})
    assert values(picks, "network", "station", "location", "channel")[0] == ("7D", "FS02D", None, "BH")


def test_a_time_in_six_columns_and_kst_matches_the_events_id_in_utc(data):
    folder = data / "korea-gwangyang-2021"
    times = Records(folder / "kma_catalog_kst.csv", tz="Asia/Seoul").origins["time"]
    picks = Records(folder / "picks.csv", columns={"event_id": "kma_id"}).picks
    assert set(times.dt.strftime("%Y%m%d%H%M%S")) == set(picks["source_id"])


def test_picks_whose_event_column_is_unknown_have_no_event_and_a_hint(data):
    records = Records(data / "korea-gwangyang-2021/picks.csv")
    assert records.picks["source_id"].null_count() == 236
    assert any("--column event_id=kma_id" in note for note in records.reading.notes)
