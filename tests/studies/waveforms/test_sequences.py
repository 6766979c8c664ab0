import json
import logging
import shutil

import numpy as np
import polars as pl
import pytest

from kgtcat import Catalog
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.waveforms.simulated import REPEATS
from tests.waveforms.catalogs import simulated, unterhaching


@pytest.fixture(scope="module")
def bavaria(tmp_path_factory, data):
    return unterhaching(tmp_path_factory.mktemp("unterhaching"), data)


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("sequence"), 4)


@pytest.fixture
def fresh(sequence, tmp_path):
    skipped = shutil.ignore_patterns(".cache")
    return Catalog(shutil.copytree(sequence[0].path, tmp_path / "copy", ignore=skipped)), sequence[1]


@pytest.mark.parametrize(
    ("flags", "correction_s", "cc"),
    [("--unfiltered", -0.014459, 0.915429), ("--band 1 10", -0.013025, 0.982793)],
)
def test_the_unterhaching_pick_is_corrected_as_by_obspy(bavaria, run, flags, correction_s, cc):
    words = f"repick a --event b --window 0.05 0.2 --max-lag 0.1 --json {flags}".split()
    (pick,) = (
        one for one in json.loads(run("-C", bavaria.path, *words).out)["picks"] if one["station"] == "UH1"
    )
    assert pick["correction_s"] == pytest.approx(correction_s, abs=1e-3)
    assert pick["cc"] == pytest.approx(cc, abs=0.01)


def test_the_three_unterhaching_events_are_found_as_by_obspy(bavaria, run):
    words = "detect --template a --band 10 25 --phase P --lead 0.815 --length 4.5 --json"
    found = json.loads(run("-C", bavaria.path, *words.split()).out)["detections"]
    assert [one["cc"] for one in found] == pytest.approx([1, 0.696, 0.939], abs=0.01)
    times = pl.Series([one["time"] for one in found]).str.to_datetime(time_zone="UTC")
    assert (times - times[0]).dt.total_milliseconds().to_list() == pytest.approx(
        [0, 148_820, 177_260], abs=20
    )


def test_by_default_too_they_are_found_and_the_known_one_is_a_repeat(bavaria):
    summary = bavaria.detect("a").summary
    assert [one["is_new"] for one in summary["detections"]] == [False, True, False]
    assert [one["event_id"] for one in summary["repeats"]] == ["b"]
    assert summary["detections"][1]["n_windows"] == 5  # UH1's continuous channel, not its triggered one.


def test_planted_repeats_come_back_with_their_times_and_sizes_at_any_chunk_length(sequence):
    catalog, master = sequence
    found = catalog.detect(master).tables["detections"]
    delays_s, sizes = np.array([(0, 0), *REPEATS]).T
    assert (found["time"] - found["time"][0]).dt.total_milliseconds().to_numpy() / 1000 == pytest.approx(
        delays_s, abs=0.005
    )
    assert found["relative_magnitude"].to_numpy() == pytest.approx(sizes, abs=0.03)
    for chunk_s in (35, 106):
        assert catalog.detect(master, chunk=chunk_s).tables["detections"].equals(found)


def test_a_stopped_run_goes_on_where_it_was(fresh, caplog):
    catalog, master = fresh
    whole = catalog.detect(master, chunk=200).summary
    kept = sorted((catalog.path / ".cache/detect").iterdir())
    kept[0].unlink()
    kept[1].write_text("[[")
    with caplog.at_level(logging.INFO, "kgtcat"):
        assert catalog.detect(master, chunk=200).summary == whole
    assert f"{len(kept) - 2} of {len(kept)} chunks are done already" in caplog.text


def test_two_dask_workers_find_what_one_machine_does(fresh):
    distributed = pytest.importorskip("distributed")
    catalog, master = fresh
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        spread = catalog.detect(master, chunk=60, scheduler=cluster.scheduler_address).summary
    shutil.rmtree(catalog.path / ".cache")
    assert len(spread["detections"]) == 4
    assert spread == catalog.detect(master, chunk=60).summary


def test_detect_repick_jhd_and_build_put_the_repeats_at_their_master_and_double_nothing(fresh):
    catalog, master = fresh
    catalog.detect(master, save="found")
    catalog.detect(master, band=(4, 12), save="again")
    catalog.build()
    assert catalog.detect(master).summary["n_new"] == 0
    assert catalog.repick(master, save="picks").summary["n_picks"] == 30
    catalog.build()
    catalog.invert_jhd(save="joint")
    catalog.build(settings={"locate.delays": "joint"})
    assert catalog.sql("SELECT count(*) FROM catalog").item() == 4 + len(REPEATS)
    family = catalog.sql(f"FROM catalog WHERE event_id LIKE 'det-%' OR event_id = '{master}' ORDER BY time")
    places = family.select("latitude", "longitude").to_numpy()
    assert set(family["origin_kind"]) == {"located"}
    assert distance_azimuth(*places[0], *places.T)[0].max() < 0.02
    assert family["magnitude"].to_list() == pytest.approx([2, 1.4, 1, 1.2], abs=0.03)


def test_correlation_picks_stand_beside_the_analysts(bavaria, tmp_path):
    catalog = Catalog(shutil.copytree(bavaria.path, tmp_path / "copy"))
    catalog.repick("a", save="picks")
    catalog.build()
    methods = catalog.sql("SELECT method FROM picks WHERE event_id = 'b' AND station = 'UH1' ORDER BY 1")
    assert methods["method"].to_list() == ["correlation", None]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("detect --template nobody", "no event"),
        ("detect --template a --band 15 3", "--band"),
        ("detect --template a --band 200 300", "sampling rate too low"),
        ("detect --template a --min-cc nan", "--min-cc"),
        ("detect --template a --start tomorrow", "--start"),
        ("detect --template a --phase Lg", "--phase"),
        ("repick a --max-lag 0", "--max-lag"),
        ("repick a --min-cc 1 --save none", "nothing to save"),
    ],
)
def test_bad_options_get_one_message(bavaria, run, words, cause):
    refused = run("-C", bavaria.path, *words.split())
    assert refused.code == 2
    assert cause in refused.err
