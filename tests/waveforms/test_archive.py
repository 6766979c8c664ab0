from dataclasses import replace
from itertools import pairwise

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat import Catalog
from kgtcat.log.replay import Snapshot
from kgtcat.seismo.signals import band_pass
from kgtcat.waveforms.joining import join
from kgtcat.waveforms.motion import Recordings
from kgtcat.waveforms.simulated import write_miniseed
from kgtcat.waveforms.trace import Channel, Trace, UnusableError

MIDNIGHT = 1_709_251_200.0
CHANNEL = Channel("XX", "A", "", "HHZ")


def noise(seconds=60, start=MIDNIGHT, channel=CHANNEL, rate_hz=100.0):
    samples = np.random.default_rng(0).standard_normal(round(seconds * rate_hz))
    return Trace(channel, start, rate_hz, np.round(2e4 * band_pass(samples, rate_hz, 1, 8)))


def indexed(folder):
    catalog = Catalog.init(folder / "catalog")
    catalog.ingest(folder / "records")
    log = Snapshot.at(catalog._shelf.log)
    return Recordings.of(log.records("waveforms"), log.records("responses"))


def stored(folder, *traces):
    (folder / "records").mkdir(exist_ok=True)
    for number, trace in enumerate(traces):
        write_miniseed(folder / "records" / f"{number}.mseed", [trace])
    return indexed(folder)


def test_a_window_across_midnight_in_an_sds_archive_is_whole(tmp_path):
    whole, folder = noise(12_000, MIDNIGHT - 6000), tmp_path / "records/2024/XX/A/HHZ.D"
    folder.mkdir(parents=True)
    for day, part in ((60, whole.cut(0, MIDNIGHT + 3)), (61, whole.cut(MIDNIGHT, np.inf))):
        write_miniseed(folder / f"{CHANNEL}.D.2024.{day:03d}", [part])
    assert all(path.stat().st_size > 1e6 for path in folder.iterdir())  # Too large to be decoded whole.
    window = indexed(tmp_path).archive.window(CHANNEL, MIDNIGHT - 10, MIDNIGHT + 10)
    assert window.start == pytest.approx(MIDNIGHT - 10, abs=1e-4)
    assert np.array_equal(window.samples, whole.samples[599_000:601_001])


@given(st.lists(st.tuples(st.integers(1, 5998), st.integers(0, 40)), max_size=6), st.randoms())
def test_pieces_that_touch_or_agree_join_in_any_order(cuts, random):
    whole, edges = noise(), [(0, 0), *sorted(cuts), (5999, 1)]
    pieces = [
        replace(whole, start=whole.start + first / 100, samples=whole.samples[first : stop + overlap])
        for (first, _), (stop, overlap) in pairwise(edges)
    ]
    random.shuffle(pieces)
    (joined,) = join(pieces)
    assert np.array_equal(joined.samples, whole.samples)


WHOLE = noise()
FAULTS = {
    "gap": [WHOLE.cut(0, MIDNIGHT + 30), WHOLE.cut(MIDNIGHT + 31, np.inf)],
    "overlap that disagrees": [WHOLE, noise(2, MIDNIGHT + 30)],
    "does not cover": [WHOLE.cut(0, MIDNIGHT + 30)],
    "clipped": [replace(WHOLE, samples=WHOLE.samples.clip(-8192, 8191))],
    "dead channel": [replace(WHOLE, samples=np.full(6000, 7.0))],
    "no data": [noise(start=MIDNIGHT + 100)],
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_faulty_record_is_refused_with_its_reason(tmp_path, reason):
    with pytest.raises(UnusableError, match=reason):
        stored(tmp_path, *FAULTS[reason]).archive.window(CHANNEL, MIDNIGHT + 20, MIDNIGHT + 40)


def test_a_file_that_changed_is_not_read(tmp_path):
    archive = stored(tmp_path, WHOLE).archive
    write_miniseed(tmp_path / "records/0.mseed", [replace(WHOLE, samples=-WHOLE.samples)])
    with pytest.raises(UnusableError, match="has changed"):
        archive.window(CHANNEL, MIDNIGHT + 20, MIDNIGHT + 40)


def test_turned_horizontals_of_mixed_rates_become_radial_and_transverse(tmp_path):
    """The ground moves only away from the source, which lies at a back azimuth of 70°."""
    (tmp_path / "records").mkdir()
    for letter, azimuth_deg, rate_hz in (("1", 25.0, 100.0), ("2", 115.0, 40.0)):
        motion = np.cos(np.radians(250 - azimuth_deg)) * np.sin(7 * np.arange(60 * rate_hz) / rate_hz)
        header = {"station": "A", "channel": f"HH{letter}", "sampling_rate": rate_hz, "starttime": MIDNIGHT}
        trace = obspy.Trace(motion, header | {"sac": {"cmpaz": azimuth_deg, "cmpinc": 90.0}})
        trace.write(str(tmp_path / "records" / f"{letter}.sac"), "SAC")
    recordings = indexed(tmp_path)
    (sensor,) = recordings.archive.sensors(MIDNIGHT, MIDNIGHT + 60)
    turned = recordings.rotated(recordings.archive.windows(sensor, MIDNIGHT + 10, MIDNIGHT + 50, 5), 70.0)
    radial, transverse = (turned[name].cut(MIDNIGHT + 10, MIDNIGHT + 50) for name in "RT")
    assert radial.samples == pytest.approx(np.sin(7 * radial.times(MIDNIGHT)), abs=0.01)
    assert transverse.samples == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("factor", "is_usable"), [(1.1, True), (2.0, False)])
def test_a_response_that_misses_its_stated_sensitivity_is_noted_or_refused(tmp_path, data, factor, is_usable):
    inventory = obspy.read_inventory(data / "mt-byron-2019/stations/BK.CMB.xml").select(channel="BHZ")
    inventory[0][0][0].response.instrument_sensitivity.value *= factor
    (tmp_path / "records").mkdir()
    inventory.write(tmp_path / "records/station.xml", "STATIONXML")
    asked = Channel("BK", "CMB", "00", "BHZ"), 1_563_307_861.0, 40.0
    instruments = indexed(tmp_path).instruments
    if is_usable:
        assert "stated sensitivity" in instruments.response(*asked).faults[0]
    else:
        with pytest.raises(UnusableError, match="stated sensitivity"):
            instruments.response(*asked)


@pytest.mark.parametrize("name", ["egf-anza-2013/ms/AZ.TRAN.HNE.sac", "grsn-ml/example_data.mseed"])
def test_a_file_that_was_cut_short_is_refused_or_noted(tmp_path, data, run, name):
    (tmp_path / "cut").write_bytes((data / name).read_bytes()[:9000])
    assert "damaged" in run("-C", Catalog.init(tmp_path / "catalog").path, "ingest", tmp_path / "cut").err
