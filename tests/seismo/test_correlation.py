import numpy as np
import obspy
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.correlation import correlate_windows, refine_peak
from kgtcat.seismo.signals import band_pass


def test_the_alpine_family_correlates_as_in_the_independent_check(data):
    folder = data / "alpine-fault-similar-events"
    pairs = pl.read_csv(folder / "family_pairs_check.csv")
    windows = {}
    for path in (folder / "family").glob("*.mseed"):
        for trace in (trace for trace in obspy.read(path) if trace.id in pairs["trace_id"]):
            rate = trace.stats.sampling_rate
            filtered = band_pass(trace.data.astype(float), rate, 5, 15)
            windows[path.stem, trace.id] = rate, filtered[round(5 * rate) : round(10 * rate) + 1]
    assert pairs.height == 273
    for a, b, channel, lag_s, cc in pairs.iter_rows():
        rate, max_lag = windows[a, channel][0], round(2 * windows[a, channel][0])
        trace = correlate_windows(windows[b, channel][1], windows[a, channel][1], max_lag)
        assert trace.max() == pytest.approx(cc, abs=0.02)
        assert cc < 0.7 or np.argmax(trace) - max_lag == round(lag_s * rate)


@given(st.floats(-8, 8))
def test_a_shifted_wavelet_gives_its_lag_to_a_twentieth_of_a_sample(lag):
    def wavelet(samples):
        return np.cos(0.5 * samples) * np.exp(-((samples / 12) ** 2))

    samples = np.arange(-60.0, 61)
    peak = refine_peak(correlate_windows(wavelet(samples), 3 * wavelet(samples - lag), 12))
    assert peak.lag == pytest.approx(lag, abs=0.05)
    assert peak.cc == pytest.approx(1, abs=0.04)  # A parabola over a whole crest is a little flat.


def test_a_maximum_at_the_largest_lag_is_no_peak():
    assert refine_peak(np.linspace(0, 0.9, 11)) is None
