import pytest

from kgtcat.publish.report import page
from tests.publish.support import SCRIPT


def test_the_command_writes_one_file_in_which_no_text_of_a_user_is_markup(run, catalog, tmp_path):
    done = run("-C", catalog.path, "report", "v1", "--out", tmp_path / "new" / "r.html")
    assert (done.code, [path.name for path in (tmp_path / "new").iterdir()]) == (0, ["r.html"])
    assert SCRIPT not in (tmp_path / "new" / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["picks.csv", "."])
def test_a_report_is_not_written_over_a_data_file_or_a_folder(run, catalog, tmp_path, name):
    (tmp_path / "picks.csv").write_text("mine")
    done = run("-C", catalog.path, "report", "--out", tmp_path / name)
    assert (done.code, (tmp_path / "picks.csv").read_text()) == (2, "mine")
    assert "report.html" in done.err


def test_a_report_sheds_detail_until_it_fits(catalog, tmp_path, monkeypatch):
    whole = catalog.report("v1", out=tmp_path / "whole.html").stat().st_size
    monkeypatch.setattr(page, "MOST_BYTES", whole - 1)
    monkeypatch.setattr(page, "Allowance", lambda real=page.Allowance: real(detail_rows=600))
    smaller = catalog.report("v1", out=tmp_path / "smaller.html")
    assert smaller.stat().st_size < whole
    assert "Some detail was left out" in smaller.read_text(encoding="utf-8")
