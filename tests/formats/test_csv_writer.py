import csv
import io

import polars as pl
from hypothesis import example, given
from hypothesis import strategies as st

from kgtcat.formats.csv_writer import csv_bytes


def cells(frame):
    return list(csv.reader(io.StringIO(csv_bytes(frame).decode(), newline="")))


@given(st.text(st.sampled_from("=+-@\t\r\n ,\"'a1한"), min_size=1))
@example("=1+1")
def test_no_text_can_start_a_formula_and_none_is_lost(text):
    for cell, _ in cells(pl.DataFrame({text: [text], "n": [1]})):
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))
        assert cell in (text, f"'{text}")


def test_numbers_stay_numbers_and_lists_become_json():
    frame = pl.DataFrame({"depth_km": [-1.5], "sites": [[1.0, 2.5]], "note": ["a=b"]})
    assert cells(frame) == [["depth_km", "sites", "note"], ["-1.5", "[1.0,2.5]", "a=b"]]
