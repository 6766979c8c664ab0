import random
import shutil

import numpy as np
import obspy
import pytest
from polars.testing import assert_frame_equal

from kgtcat import Catalog
from kgtcat.steps import catalog as catalog_step
from tests.history.catalogs import KGT5, copied, write_criteria


@pytest.fixture(scope="module")
def mended(small, tmp_path_factory):
    """With a second version, in a built-in model, under criteria that share a built-in's name."""
    catalog = copied(small, tmp_path_factory.mktemp("mended"))
    catalog.retract("event", event_id="16484", reason="a test pulse")
    catalog.build(model="iasp91", criteria=write_criteria(catalog.path / "kgt5.toml", KGT5, 4))
    return catalog


def stored_files(catalog):
    files = [
        *catalog.path.glob("log/**/*"),
        *catalog.path.glob("versions/**/*"),
        catalog.path / "warehouse.duckdb",
    ]
    return sorted(path for path in files if path.is_file() and path.stat().st_size)


def test_one_flipped_byte_in_any_stored_file_is_found_and_named(mended, tmp_path):
    catalog, draw = copied(mended, tmp_path), random.Random(0)
    files = stored_files(catalog)
    assert catalog.verify().errors == []
    assert len(files) > 40
    for path in files:
        intact = path.read_bytes()
        ends = [0, 20, len(intact) - 1] if path.suffix == ".json" else []
        for place in (draw.randrange(len(intact)), *ends):
            path.write_bytes(
                intact[:place] + bytes([intact[place] ^ 1 << draw.randrange(8)]) + intact[place + 1 :]
            )
            (error,) = catalog.verify().errors
            assert error.startswith(f"{path}: ")
        path.write_bytes(intact)


def test_a_waveform_file_that_the_log_points_to_is_hashed_too(tmp_path):
    catalog, record = Catalog.init(tmp_path), tmp_path / "record.mseed"
    obspy.Trace(np.arange(2000, dtype=np.int32), {"station": "CHS", "channel": "HHZ"}).write(
        str(record), "MSEED"
    )
    catalog.ingest(record)
    assert catalog.verify().errors == []
    record.write_bytes(record.read_bytes()[:-1] + b"x")
    assert catalog.verify().errors == [f"{record}: its content does not match its hash."]


@pytest.mark.parametrize("name", ["log/commits/000001.json", "log/commits/000003.json", "versions/v1.json"])
def test_a_lost_manifest_is_named(mended, tmp_path, run, name):
    catalog = copied(mended, tmp_path)
    (catalog.path / name).unlink()
    outcome = run("-C", catalog.path, "verify")
    assert outcome.code == 1
    assert name in outcome.out


def test_rebuild_computes_all_lost_results_again_byte_for_byte(mended, tmp_path):
    catalog = copied(mended, tmp_path)
    shutil.rmtree(catalog.path / "versions" / "results")
    (catalog.path / "warehouse.duckdb").write_bytes(b"spoilt")
    assert catalog.rebuild() == ["v1", "v2"]
    assert catalog.verify().errors == []
    assert_frame_equal(catalog.diff("v1", "v2"), mended.diff("v1", "v2"))


def test_recompute_accepts_true_results_and_names_one_that_does_not_follow(catalog, run, monkeypatch):
    catalog.retract("event", event_id="16484", reason="so that v2 is built incrementally")
    catalog.build()
    assert "v2 follows from the log" in run("-C", catalog.path, "verify", "--recompute", "v2").out
    real = catalog_step.best_levels
    with monkeypatch.context() as forger:
        forger.setattr(catalog_step, "best_levels", lambda *given: real(*given).with_columns(gt_km=1.0))
        catalog.build(criteria="kgt5")
    outcome = run("-C", catalog.path, "verify", "--recompute", "v3")
    assert outcome.code == 1
    assert "v3.catalog does not follow from the log: gt_km of event" in outcome.out
