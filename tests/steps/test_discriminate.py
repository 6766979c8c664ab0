import shutil

import numpy as np
import polars as pl
import pytest

from kgtcat import Catalog, KgtcatError
from kgtcat.seismo.geodesy import destination
from kgtcat.waveforms.simulated import write_miniseed
from kgtcat.waveforms.trace import Channel, Trace
from tests.waveforms.catalogs import START, at, built, simulated

CHOSEN = {"discriminate.classifier": "own", "discriminate.min_probability": 0.5}


def pulse(times_s, centre_s, log10_amplitude):
    """A zero-phase pulse whose amplitude spectrum is a given function of frequency."""
    frequencies_hz = np.fft.rfftfreq(len(times_s), times_s[1] - times_s[0])
    delay = np.exp(-2j * np.pi * frequencies_hz * (centre_s - times_s[0]))
    return np.fft.irfft(10 ** log10_amplitude(frequencies_hz) * np.exp(-((frequencies_hz / 22) ** 8)) * delay)


def test_records_with_a_known_spectrum_give_it_back_within_005(tmp_path):
    def truth(frequency_hz):
        return -0.7 + 0.06 * frequency_hz

    distances_km, times_s, traces = {"A": 70.0, "B": 150.0, "C": 260.0}, np.arange(15_000) / 100 - 20, []
    for station, km in distances_km.items():
        counts = pulse(times_s, km / 5.55, lambda f: 6 - 0.03 * f + truth(f))
        counts += pulse(times_s, km / 3.35, lambda f: 6 - 0.03 * f)
        for gain, letter in enumerate("ZNE", 1):
            noise = np.random.default_rng(gain).normal(0, 20, len(counts))
            channel = Channel("XX", station, "", f"HH{letter}")
            traces.append(Trace(channel, START.timestamp() - 20, 100.0, gain * counts + noise))
    write_miniseed(tmp_path / "made.mseed", traces)
    latitude, longitude = destination(36.0, 128.0, np.zeros(3), np.array(list(distances_km.values())))
    ratios = built(
        tmp_path,
        [tmp_path / "made.mseed"],
        bulletin={"time": at(0), "latitude": 36.0, "longitude": 128.0, "depth_km": 2.0},
        stations={"station": list(distances_km), "latitude": latitude, "longitude": longitude},
    ).sql("FROM spectral_ratios WHERE used")
    assert ratios.height == 18
    assert ratios["log10_pg_lg"].to_numpy() == pytest.approx(truth(ratios["band_hz"].to_numpy()), abs=0.05)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    catalog, _ = simulated(tmp_path_factory.mktemp("simulated"))
    catalog.train(save="own")
    return catalog


@pytest.fixture
def catalog(trained, tmp_path):
    return Catalog(shutil.copytree(trained.path, tmp_path / "moved"))


def test_without_a_classifier_ratios_are_measured_and_nothing_is_decided(trained):
    verdicts = trained.sql("SELECT DISTINCT label, reason, n_stations FROM discrimination")
    assert verdicts.rows() == [("undecided", "no classifier is chosen", 5)]


def test_a_label_that_contradicts_the_bulletin_is_a_finding_and_overwrites_nothing(catalog, tmp_path):
    row = pl.read_csv(catalog.path / "inputs/bulletin.csv").filter(event_id="e1")
    row.with_columns(event_type=pl.lit("earthquake")).write_csv(tmp_path / "mistyped.csv")
    catalog.ingest(tmp_path / "mistyped.csv")
    catalog.build(settings=CHOSEN)
    labels = dict(catalog.sql("SELECT event_id, label FROM discrimination").rows())
    assert labels == {f"e{i}": "explosion" if i % 2 else "earthquake" for i in range(16)}
    assert catalog.sql("SELECT event_id FROM findings WHERE check_name = 'type_conflict'").item() == "e1"
    assert catalog.sql("SELECT event_type FROM catalog WHERE event_id = 'e1'").item() == "earthquake"
    assert set(catalog.diff("v1", "v2").filter(change="relabelled", event_id="e2")["cause"]) == {"classifier"}


def test_a_changed_and_a_vanished_file_are_findings_and_their_events_undecided(catalog):
    changed, vanished = (catalog.path / f"inputs/records/simulated-0{number}.mseed" for number in (2, 3))
    changed.write_bytes(changed.read_bytes()[:-512])
    vanished.unlink()
    catalog.build(settings=CHOSEN)
    found = catalog.sql("SELECT message FROM findings WHERE check_name = 'waveform_file' ORDER BY 1")[
        "message"
    ]
    assert ["02.mseed has changed" in found[0], "03.mseed has vanished" in found[1], len(found)] == [
        True,
        True,
        2,
    ]
    reasons = catalog.sql("SELECT DISTINCT reason FROM spectral_ratios WHERE NOT used ORDER BY 1")["reason"]
    assert reasons.to_list() == ["the file has changed", "the file has vanished"]
    assert catalog.sql("SELECT count(*) FROM discrimination WHERE label = 'undecided'").item() == 2


def test_too_few_stations_decide_nothing_and_the_papers_function_carries_its_caveat(catalog):
    catalog.build(settings={"discriminate.classifier": "gyeongsang-2003", "discriminate.min_stations": 6})
    assert catalog.sql("SELECT DISTINCT label, reason FROM discrimination").rows() == [
        ("undecided", "fewer than 6 stations")
    ]
    assert (
        "French" in catalog.sql("SELECT message FROM findings WHERE check_name = 'classifier_caveat'").item()
    )


def test_a_classifier_is_refused_for_windows_that_it_was_not_trained_on(trained):
    with pytest.raises(KgtcatError, match="other windows"):
        trained.build(settings=CHOSEN | {"discriminate.windows": "tukey"})


def test_explain_draws_the_waveforms_beside_the_location(trained, run, tmp_path):
    assert run("-C", trained.path, "explain", "e1", "--plot", tmp_path / "e1.png").code == 0
    assert (tmp_path / "e1-waveforms.png").read_bytes().startswith(b"\x89PNG")
