import json

import numpy as np
import polars as pl
import pytest

from tests.studies.source.records import anza, corinth, irpinia


@pytest.fixture(scope="module")
def gulf(tmp_path_factory, data):
    return corinth(tmp_path_factory.mktemp("corinth"), data)


def assert_as_sourcespec(found, data, **event):
    theirs = pl.read_csv(data / "sourcespec-testruns/summary.csv").filter(**event).row(0, named=True)
    assert found["mw"] == pytest.approx(theirs["Mw_mean"], abs=0.2)
    assert min(
        abs(np.log(found["corner_hz"] / theirs[mean])) for mean in ("fc_mean", "fc_weighted")
    ) < np.log(1.6)


@pytest.mark.parametrize("event", ["2010.01.18-17.03.51", "2010.01.20-08.10.27"])
def test_the_corinth_events_have_sourcespecs_size(gulf, run, data, event):
    found = run("-C", gulf.path, "source", "spectrum", event, "--vs", 3.36, "--density", 2.7, "--json")
    assert_as_sourcespec(json.loads(found.out), data, event=event)


def test_the_irpinia_event_has_sourcespecs_size_although_s_comes_far_later_than_predicted(tmp_path, data):
    catalog = irpinia(tmp_path, data)
    found = catalog.source_spectrum("ISNet", vs=3.055, density=2.7, save="brune").summary
    assert_as_sourcespec(found, data, set="ISNet")
    catalog.build()
    assert catalog.sql("SELECT mw FROM source_spectra").item() == pytest.approx(found["mw"], abs=0.01)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--station NOPE", "These do"), ("--max-distance-km 1", "beyond 1 km"), ("--units furlong", "--units")],
)
def test_a_spectrum_that_cannot_be_had_gets_one_message(gulf, run, flags, cause):
    refused = run("-C", gulf.path, "source", "spectrum", "2010.01.20-08.10.27", *flags.split())
    assert refused.code == 2
    assert cause in refused.err


def test_a_known_pulse_gives_back_its_rise_time_radius_and_stress_drop(tmp_path, data):
    """Brune's pulse. The fault's normal is square to the ray, so r = τ v / (1 − 0.8), with v = 0.8 × 3 km/s."""
    phases = np.arange(400) / 250 / 0.08
    catalog = anza(tmp_path, data, 5 * phases * np.exp(-phases))
    found = catalog.source_egf("ms", egf="egf", plane=(266.3, 90), vs=3.0, mw=4.0, save="pulse").summary
    assert found["trusted"]
    assert (found["rise_time_s"], found["radius_m"], found["moment_ratio"]) == pytest.approx(
        (0.08, 960, 100), rel=0.1
    )
    assert found["stress_drop_mpa"] == pytest.approx(7 * 10**15.1 / 16 / found["radius_m"] ** 3 / 1e6)
    catalog.build()
    assert catalog.sql("SELECT egf_event_id FROM ruptures").item() == "egf"


def test_the_real_anza_pair_runs_and_its_poor_fit_is_not_trusted(tmp_path, data, run):
    found = json.loads(
        run("-C", anza(tmp_path, data).path, "source", "egf", "ms", "--egf", "egf", "--json").out
    )
    assert found["moment_ratio"] == pytest.approx(820, rel=1)  # The rough figure of the independent check.
    assert found["rise_time_s"] > 0
    assert (found["trusted"], found["stress_drop_mpa"]) == (False, None)
