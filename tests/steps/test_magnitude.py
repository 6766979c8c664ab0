import numpy as np
import polars as pl
import pytest

from kgtcat import KgtcatError
from kgtcat.seismo.geodesy import destination
from kgtcat.waveforms.simulated import write_miniseed
from kgtcat.waveforms.trace import Channel, Trace
from tests.waveforms.catalogs import START, at, built

ALL_SCALES = {"magnitude.scales": ["iaspei", "korea", "kigam"], "magnitude.kigam_alpha": 0.3}


def test_the_german_channels_are_within_005_of_the_independent_check(tmp_path, data):
    catalog = built(tmp_path, (data / "grsn-ml").glob("example_*"))
    ours = catalog.sql(
        "SELECT time AS origin_time, concat(network, '.', station, '..', channel) AS trace_id, s.magnitude "
        "FROM station_magnitudes s JOIN catalog USING (event_id)"
    )
    check = pl.read_csv(data / "grsn-ml/ml_check.csv", try_parse_dates=True)
    both = check.join(ours, ["origin_time", "trace_id"], "left")
    assert both["magnitude"].to_numpy() == pytest.approx(both["ml_iaspei"].to_numpy(), abs=0.05)
    assert catalog.sql("SELECT magnitude FROM catalog ORDER BY time")["magnitude"].to_list()[:2] == [4.6, 5.7]


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    """Stations at 100 km. WAVE and BARE record 10 µm/s at 5 Hz; READ has readings."""
    folder, names = tmp_path_factory.mktemp("magnitudes"), ["WAVE", "BARE", "READ"]
    latitude, longitude = destination(36.0, 128.0, np.array([0.0, 120, 240]), np.full(3, 100.0))
    times = np.arange(12_000) / 100 - 30
    counts = 1e4 * np.sin(10 * np.pi * times) * np.exp(-(((times - 32) / 3) ** 2))
    counts += np.random.default_rng(0).normal(0, 2, len(times))
    channels = [Channel("XX", name, "", f"HH{letter}") for name in names[:2] for letter in "ZN"]
    write_miniseed(
        folder / "sine.mseed", [Trace(one, START.timestamp() - 30, 100.0, counts) for one in channels]
    )
    for letter in "ZN":
        (folder / f"XX.WAVE..HH{letter}").write_text("ZEROS 1\nPOLES 0\nCONSTANT 1e9\n")
    readings = {"event_id": "e", "station": "READ", "phase": ["IAML", "IAML", "Smax"], "time": at(31)}
    readings |= {"channel": ["HHN", "HHE", "HHZ"], "amplitude": [1.0, 480.77, 10.0]}
    return built(
        folder,
        list(folder.iterdir()),
        ALL_SCALES,
        bulletin={"event_id": "e", "time": START, "latitude": 36.0, "longitude": 128.0, "depth_km": 0.0},
        stations={"network": "XX", "station": names, "latitude": latitude, "longitude": longitude},
        picks=readings | {"amplitude_unit": ["mm", "nm", "um/s"]},
    )


def magnitudes(catalog, station):
    rows = catalog.sql(
        f"SELECT scale, channel, magnitude FROM station_magnitudes WHERE station = '{station}'"
    )
    return {(scale, channel): magnitude for scale, channel, magnitude in rows.rows()}


def test_a_millimetre_at_100_km_is_richters_magnitude_3(catalog):
    expected = {(scale, channel): 3 for scale in ("iaspei", "korea") for channel in ("HHN", "HHE")}
    assert magnitudes(catalog, "READ") == pytest.approx(expected | {("kigam", "HHZ"): 3.58}, abs=0.005)


def test_a_sine_wave_has_the_magnitudes_of_the_closed_forms(catalog):
    drum_mm = 2080 * 1e-2 / (10 * np.pi) * 16 / np.hypot(16 - 1, 2 * 0.7 * 4)
    expected = dict.fromkeys([("iaspei", "HHN"), ("korea", "HHN"), ("korea", "HHZ")], 3 + np.log10(drum_mm))
    assert magnitudes(catalog, "WAVE") == pytest.approx(expected | {("kigam", "HHZ"): 3.58}, abs=0.02)


def test_a_channel_without_a_response_says_so_and_the_event_takes_the_first_scale(catalog):
    reasons = catalog.sql("SELECT DISTINCT reason FROM station_magnitudes WHERE station = 'BARE'")
    assert reasons.item() == "no response"
    assert catalog.sql("SELECT magnitude, magnitude_type FROM catalog").row(0) == (
        pytest.approx(2.91, abs=0.02),
        "ML",
    )


def test_kigams_scale_is_refused_without_its_constant(catalog):
    with pytest.raises(KgtcatError, match="kigam_alpha"):
        catalog.build(settings={"magnitude.scales": ["kigam"]})
