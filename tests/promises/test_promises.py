"""What a release promised still holds."""

import json
import shutil

import pytest

from kgtcat import Catalog
from kgtcat.storage import FORMAT_VERSION
from tests.promises.public import promised, today
from tests.promises.stored import FOLDER, rows


def lacking(wanted, present):
    found = {thing: names - present[thing] if thing in present else "all" for thing, names in wanted.items()}
    return {thing: names for thing, names in found.items() if names}


def test_every_promised_name_is_still_there():
    assert lacking(promised(), today()) == {}


def test_every_public_name_is_promised():
    assert lacking(today(), promised()) == {}, "add them with `python -m tests.promises.public`"


@pytest.mark.parametrize("format_version", range(1, FORMAT_VERSION + 1))
def test_a_stored_catalog_opens_whole_and_can_be_built_on(format_version, tmp_path):
    shutil.unpack_archive(FOLDER / f"simulated-format-{format_version}.zip", tmp_path)
    catalog = Catalog(tmp_path)
    assert catalog.verify().errors == []
    for version, tables in json.loads((tmp_path / "shown.json").read_text()).items():
        for table, then in ((table, then) for table, then in tables.items() if then):
            assert rows(catalog, version, table, ", ".join(f'"{column}"' for column in then[0])) == then
    assert catalog.rebuild() == []
    assert "criteria" in ", ".join(catalog.diff("first", "v3")["cause"])
    again = catalog.build(as_of=catalog.log().height)
    for query in ("SELECT event_id, gt_level FROM catalog", "SELECT pick_id, time, weight_code FROM picks"):
        assert sorted(catalog.sql(query, version=again).rows()) == sorted(
            catalog.sql(query, version="v3").rows()
        )
