import json

import polars as pl
import pytest

from kgtcat import Catalog
from kgtcat.waveforms.simulated import write_demo_waveforms
from tests.waveforms.catalogs import built, france, pacific_northwest, simulated_tables

FRANCE = "france-3c-blasts-and-earthquakes/ps_ratios_check.csv"


@pytest.fixture
def empty(tmp_path):
    return Catalog.init(tmp_path / "empty")


def test_the_french_table_gets_at_most_one_of_nine_wrong_and_proves_little(empty, run, data):
    summary = json.loads(run("-C", empty.path, "train", data / FRANCE, "--json").out)
    assert summary["n_events"] == 9
    assert summary["n_wrong"] <= 1
    assert summary["interval"][1] > 0.3
    assert "prove little" in run("-C", empty.path, "train", data / FRANCE).out


def test_the_french_waveforms_give_the_ratios_of_the_check_and_with_the_noise_limit_no_claim(tmp_path, data):
    catalog = france(tmp_path, data, {"discriminate.windows": "tukey", "discriminate.min_snr": 0})
    check = pl.read_csv(data / FRANCE).unpivot(
        pl.selectors.starts_with("log10"), index=["event_id", "station"]
    )
    check = check.with_columns(band_hz=pl.col("variable").str.extract(r"(\d+)hz").cast(float))
    both = check.join(catalog.sql("FROM spectral_ratios"), ["event_id", "station", "band_hz"])
    assert both.height == 78 * 6
    assert (both["value"] - both["log10_pg_lg"]).abs().quantile(0.95) < 0.05
    assert catalog.train().summary["n_wrong"] <= 1
    for windows, min_snr in (("gaussian", 0), ("gaussian", 2), ("tukey", 2)):
        catalog.build(settings={"discriminate.windows": windows, "discriminate.min_snr": min_snr})
        trained = catalog.train()
        assert trained.summary["n_events"] == 9
        assert ("NO BETTER THAN CHANCE" in trained.text) == (min_snr > 0)


def test_all_180_hard_cases_run_and_the_poor_classifier_is_called_so(tmp_path, data):
    catalog = pacific_northwest(tmp_path, data)
    assert catalog.sql("SELECT count(DISTINCT event_id) FROM spectral_ratios").item() == 180
    assert catalog.sql("FROM spectral_ratios WHERE NOT used AND reason IS NULL").is_empty()
    trained = catalog.train()
    assert 0.3 < trained.summary["error_held_out"] < 0.45
    assert trained.summary["n_events"] + trained.summary["n_events_without_ratios"] == 180
    assert "BETTER THAN CHANCE" in trained.text


def test_a_blast_log_labels_its_events(tmp_path):
    tables = simulated_tables(8)
    write_demo_waveforms(tmp_path / "records", tables["bulletin"], tables["picks"])
    shots = (
        tables["bulletin"]
        .filter(event_type="quarry blast")
        .select("time", "latitude", "longitude", shot_id="event_id")
    )
    tables |= {"bulletin": tables["bulletin"].drop("event_type"), "blasts": shots}
    summary = built(tmp_path, [tmp_path / "records"], **tables).train(untyped_are_earthquakes=True).summary
    assert (summary["n_earthquakes"], summary["n_explosions"]) == (4, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("event_id,label,ratio\na,earthquake,1\n", "no column holds"),
        ("event_id,label,r_4hz\na,earthquake,1\nb,thunder,2\n", "line 3"),
        ("event_id,label,r_4hz\na,earthquake,1\na,explosion,2\n", "both labels"),
        ("event_id,label,r_4hz\na,earthquake,1\nb,explosion,2\n", "two events of each kind"),
    ],
)
def test_a_table_that_cannot_train_is_refused(empty, run, tmp_path, text, cause):
    (tmp_path / "ratios.csv").write_text(text)
    refused = run("-C", empty.path, "train", tmp_path / "ratios.csv")
    assert refused.code == 2
    assert cause in refused.err
