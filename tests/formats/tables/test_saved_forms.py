"""Each kind of table, saved again in the forms that people use, gives the same records."""

import csv
import gzip
import html
import io
import re
import zipfile
from datetime import UTC, datetime

import openpyxl
import polars as pl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.errors import KgtcatError
from kgtcat.formats.tables import delimited
from tests.formats.text_files import Records, values

T = datetime.fromisoformat
TABLES = {
    "picks": [
        ["event_id", "station", "phase", "time", "weight_code", "sigma_s", "polarity"],
        ["=1+1", "BAU", "P", T("2021-07-20T23:59:58.728"), 0, 0.05, "U"],
        ["=1+1", "NA", "S", T("2021-07-21T00:00:00.000"), 2, None, None],
    ],
    "stations": [
        ["station", "latitude", "longitude", "elevation_m", "start", "name"],
        ["BAU", 35.1027, 127.5968, 1560.5, T("2016-05-31"), '백운산, "peak"'],
        ["FS02D", -40.326, -124.8002, -947.9, None, "sea; floor"],
    ],
    "origins": [
        ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude", "event_type"],
        ["'; DROP TABLE picks", T("2013-02-25T12:25:36.7"), 35.765, 127.983, 7.57, 3.5, "지진"],
        ["<b>&", T("1995-02-04T07:02:06.25"), None, None, 0.0, -0.4, "mystery"],
    ],
    "blasts": [
        ["shot_id", "time", "latitude", "longitude", "charge_kg"],
        ["완주", T("2009-05-26T03:12:01.5"), 35.899, 127.2015, 1020],
        ["Haenam", T("2010-11-05T09:37:40.25"), 34.504, 126.59, None],
    ],
    "models": [["top_km", "vp_km_s", "vs_km_s"], [0, 5.67, 3.275], [7.3, 6.05, None], [33.5, 7.88, 4.55]],
}
KOREAN = {
    "station": "관측소",
    "latitude": "위도(°N)",
    "longitude": "경도",
    "time": "시각",
    "depth_km": "깊이(km)",
}


def as_text(table, separator=",", dates="%Y-%m-%dT%H:%M:%S.%f", point=".", **dialect):
    def cell(value):
        if isinstance(value, datetime):
            return value.strftime(dates) if dates else cell((value - T("1899-12-30")).total_seconds() / 86400)
        return str(value).replace(".", point) if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, delimiter=separator, **dialect).writerows([map(cell, row) for row in table])
    return text.getvalue()


def as_xlsx(*tables):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for table in tables:
        sheet = book.create_sheet()
        for row in table:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(content)
    return content.getvalue()


def as_xls(table):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm:ss.000")
    for row, cells in enumerate(table):
        for column, value in enumerate(cells):
            if isinstance(value, datetime):
                sheet.write(row, column, (value - T("1899-12-30")).total_seconds() / 86400, dated)
            else:
                sheet.write(row, column, value)
    book.save(content)
    return content.getvalue()


def as_parquet(table, zone=None):
    rows, content = pl.DataFrame(table[1:], table[0], orient="row"), io.BytesIO()
    if zone:
        rows = rows.with_columns(pl.col(pl.Datetime).dt.convert_time_zone(zone))
    rows.write_parquet(content)
    return content.getvalue()


def as_html(table):
    rows = (
        "".join(f"<td>{html.escape(cell)}</td>" for cell in row)
        for row in csv.reader(io.StringIO(as_text(table)))
    )
    title = f'<tr><th colspan="{len(table[0])}">Our list</th></tr>'
    return f"<html><table>{title}{''.join(f'<tr>{row}</tr>' for row in rows)}</table></html>"


def with_units_row(table):
    names, units = zip(
        *(re.fullmatch("(.*?)(?:_(km_s|km|m|s|kg))?", name).groups() for name in table[0]), strict=True
    )
    return [names, [unit and f"({unit.replace('_', '/')})" for unit in units], *table[1:]]


def titled(table):
    return [["Exported on 2024-01-05"], [], table[0], table[1], [], *table[2:], ["Source: our own network"]]


FORMS = {
    "tabs in UTF-16": lambda table: as_text(table, "\t").encode("utf-16"),
    "semicolons and decimal commas": lambda table: as_text(table, ";", "%d.%m.%Y %H:%M:%S,%f", ",").encode(),
    "all quoted": lambda table: as_text(table, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "month first, am and pm": lambda table: as_text(table, dates="%m/%d/%Y %I:%M:%S.%f %p").encode(),
    "month names": lambda table: as_text(table, dates="%d-%b-%y %H.%M.%S.%f").encode(),
    "day numbers": lambda table: as_text(table, dates=None).encode(),
    "Korean in CP949": lambda table: as_text(
        [[KOREAN.get(name, name) for name in table[0]], *table[1:]]
    ).encode("cp949"),
    "titles and blank rows": lambda table: as_text(titled(table)).encode(),
    "a row of units": lambda table: as_text(with_units_row(table)).encode(),
    "columns reversed": lambda table: as_text([row[::-1] for row in table]).encode(),
    "two files joined": lambda table: as_text([*table[:2], table[0], *table[2:]]).encode(),
    "gzip": lambda table: gzip.compress(as_text(table).encode()),
    "xlsx": lambda table: as_xlsx(titled(table)),
    "xls": as_xls,
    "Parquet": as_parquet,
    "Parquet with a zone": lambda table: as_parquet(table, "Asia/Seoul"),
    "html": lambda table: as_html(table).encode(),
}


@pytest.fixture
def read(tmp_path):
    def records_of(content):
        (tmp_path / "table").write_bytes(content)
        return Records(tmp_path / "table")

    return records_of


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_saved_another_way_gives_the_same_records(read, kind, form):
    plain = getattr(read(as_text(TABLES[kind]).encode()), kind).drop("source_line")
    assert plain.height == len(TABLES[kind]) - 1
    assert getattr(read(FORMS[form](TABLES[kind])), kind).drop("source_line").rows() == plain.rows()


def test_each_sheet_of_a_workbook_is_read_and_rows_keep_their_numbers(read):
    records = read(as_xlsx([[], [], *TABLES["stations"]], [["Read me", "first"]], TABLES["models"]))
    assert (records.stations["source_line"].to_list(), records.models.height) == ([4, 5], 3)
    assert any("was not read" in note for note in records.reading.notes)


def test_models_on_two_sheets_stay_two_models(read):
    assert set(read(as_xlsx(TABLES["models"], TABLES["models"])).models["name"]) == {
        "table-Sheet1",
        "table-Sheet2",
    }


def test_a_workbooks_date_and_time_cells_make_a_blast_logged_to_the_minute(read):
    when = T("2011-04-13T02:05")
    blasts = read(as_xlsx([["Date", "Time", "Charge (t)"], [when.date(), when.time(), 1.2]])).blasts
    assert values(blasts, "time", "time_span_s", "charge_kg") == [(when.replace(tzinfo=UTC), 60, 1200)]


def test_april_20_that_a_spreadsheet_turned_into_4_point_2_is_refused(read):
    with pytest.raises(KgtcatError, match=r"line 3.*lost a final 0"):
        read(as_xlsx([["Date", "Time", "Charge"], ["2011. 4.18", "06:31", 1], [4.20, "02:53", 1]]))


def test_a_spreadsheets_error_is_not_taken_for_an_empty_cell(read):
    with pytest.raises(KgtcatError, match="line 2"):
        read(as_xlsx([["station", "latitude", "longitude"], ["BAU", "#REF!", 127.5]]))


def test_a_thousands_point_among_a_workbooks_decimal_commas_is_not_taken_for_a_decimal_point(read):
    with pytest.raises(KgtcatError, match="thousands separator"):
        read(
            as_xlsx([["station", "latitude", "longitude", "elevation_m"], ["BAU", "36,5", "127,5", "1.250"]])
        )


def test_a_small_workbook_with_one_far_cell_is_refused_before_it_fills_memory(read):
    far = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_xlsx(TABLES["models"]))) as near, zipfile.ZipFile(far, "w") as out:
        for name in near.namelist():
            out.writestr(name, near.read(name).replace(b'r="C4"', b'r="XFD1048576"'))
    with pytest.raises(KgtcatError, match="30,000,000 cells"):
        read(far.getvalue())


def test_an_xls_whose_stated_size_is_damaged_is_refused_without_ending_the_process(read, capfd):
    content = as_xls(TABLES["models"])
    dimensions = content.index(b"\x00\x02\x0e\x00") + 4
    damaged = content[: dimensions + 4] + b"\xff\xff\xff\x7f\x00\x00\xff\x00" + content[dimensions + 12 :]
    with pytest.raises(KgtcatError, match="damaged"):
        read(damaged)
    assert capfd.readouterr().err == ""


def test_rows_and_their_lines_do_not_depend_on_where_batches_end(read, monkeypatch):
    rows = [[f"S{n}", n, n, "two\nlines" if n % 7 == 0 else "one"] for n in range(30)]
    content = as_text([["title"], ["station", "lat", "lon", "name"], *rows]).encode()
    whole = read(content).stations
    assert values(whole, "source_line", "name")[:2] == [(3, "two\nlines"), (5, "one")]
    for characters in (5, 100):
        monkeypatch.setattr(delimited, "BATCH_CHARACTERS", characters)
        assert read(content).stations.equals(whole)


@given(
    rows=st.lists(
        st.tuples(
            st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=8).map("e{}".format),
            st.datetimes(T("1900-01-01"), T("2100-01-01")),
            st.floats(-90, 90),
            st.floats(-180, 180),
            st.none() | st.floats(-9, 9),
        ),
        min_size=1,
        max_size=5,
    ),
    separator=st.sampled_from(",;\t"),
    dates=st.sampled_from(["%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M:%S.%f", "%d %B %Y %H:%M:%S.%f"]),
)
def test_any_bulletin_comes_back_as_it_was_written(rows, separator, dates):
    text = as_text([("event_id", "time", "latitude", "longitude", "magnitude"), *rows], separator, dates)
    origins = Records.of_text(text).origins
    expected = [(name, time.replace(tzinfo=UTC), *rest) for name, time, *rest in rows]
    assert values(origins, "source_id", "time", "latitude", "longitude", "magnitude") == expected
