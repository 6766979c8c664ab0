import numpy as np
import obspy
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from obspy.signal.cross_correlation import correlate_template

from kgtcat.seismo.matched_filter import (
    Window,
    correlate,
    find_peaks,
    is_match,
    relative_magnitude,
    scaled_cc,
)
from kgtcat.seismo.signals import band_pass


def trace_of(record, template):
    return correlate([record], [[Window(0, 0, template)]], len(record) - len(template) + 1)[0].mean()


def pearson(record, template):
    windows = sliding_window_view(record, len(template))
    windows, template = windows - windows.mean(axis=1, keepdims=True), template - template.mean()
    return windows @ template / np.linalg.norm(windows, axis=1) / np.linalg.norm(template)


@pytest.fixture
def record(data):
    trace = obspy.read(data / "unterhaching-obspy/BW.UH1..SHZ.D.2010.147.cut.mseed")[0]
    return trace.filter("highpass", freq=10).data


def test_the_correlation_trace_equals_obspys(record):
    template = record[1440:1666]
    assert np.abs(trace_of(record, template) - correlate_template(record, template)).max() < 1e-4


def test_after_a_gap_the_trace_equals_obspys_and_across_it_there_is_none(record):
    template, broken = record[1440:1666], record.copy()
    broken[3000:3500] = np.nan
    trace = trace_of(broken, template)
    assert np.abs(trace[3500:] - correlate_template(record[3500:], template)).max() < 1e-4
    assert not trace[3000 - 225 : 3500].any()


def test_a_signal_a_million_times_larger_leaves_its_neighbours_exact(record):
    template, loud = record[1440:1666], record.copy()
    loud[5000:5226] += 1e6 * template
    trace = trace_of(loud, template)
    # ObsPy's running sums suffer from such a signal, so it is given the quiet parts alone.
    assert np.abs(trace[: 5000 - 225] - correlate_template(record[:5000], template)).max() < 1e-4
    assert np.abs(trace[5226:] - correlate_template(record[5226:], template)).max() < 1e-4
    assert np.abs(trace - pearson(loud, template)).max() < 1e-4


@given(st.integers(0, 99), st.integers(8, 400), st.integers(0, 3000), st.integers(-12, 9), st.integers(0, 6))
def test_the_trace_is_pearsons_coefficient_at_any_length_scale_and_contrast(
    seed, length, extra, scale, contrast
):
    rng = np.random.default_rng(seed)
    record = rng.normal(size=length + extra) * 10.0**scale
    record[extra // 2 :][:20] *= 10.0**contrast
    template = rng.normal(size=length)
    assert np.abs(trace_of(record, template) - pearson(record, template)).max() < 1e-4


def test_channels_stack_along_their_move_outs_and_a_dead_one_does_not_count():
    rng = np.random.default_rng(1)
    records = [rng.normal(size=3000) for _ in range(3)]
    windows = [Window(i, lag, 10 * records[i][1000 + lag :][:190]) for i, lag in enumerate((0, 70, 333))]
    records[1][:] = 7.0
    (stack,) = correlate(records, [windows], 2000)
    assert find_peaks(stack.mean(), 0.5, 50.0).tolist() == [1000]
    assert (stack.mean()[1000], stack.n_live[1000]) == (pytest.approx(1, abs=1e-5), 2)
    assert relative_magnitude(records, windows, 1000) == pytest.approx(-1)


def test_a_ringing_record_correlates_highly_but_fails_the_scaled_cc():
    hum = np.sin(np.arange(3000) * 0.9)
    (stack,) = correlate([hum], [[Window(0, 0, hum[:190])]], 2800)
    peak = 1000 + int(np.argmax(stack.mean()[1000:1500]))
    assert scaled_cc(stack, peak, 50.0) == pytest.approx(2**0.5, abs=0.05)
    assert not is_match(stack.mean()[peak], scaled_cc(stack, peak, 50.0))


def test_the_rule_picks_the_five_repeaters_of_geochang(data):
    table = pl.read_csv(data / "korea-published/geochang_repeaters.csv")
    chosen = [
        name for name, *figures in table.select("event_id", "cc", "scaled_cc").rows() if is_match(*figures)
    ]
    assert chosen == ["H08", "H10", "H13", "H15", "H18"]


def test_a_day_of_noise_gives_no_detection_even_on_one_channel(record):
    noise = band_pass(np.random.default_rng(2).normal(size=86_400 * 50), 50.0, 3, 15)
    templates = [[Window(0, 0, band_pass(record, 50.0, 3, 15)[1460:1650])], [Window(0, 0, noise[189::-1])]]
    for stack in correlate([noise[200:]], templates, len(noise) - 400):
        trace = stack.mean()
        assert len(peaks := find_peaks(trace, 0.35, 50.0)) > 100
        assert not any(is_match(trace[peak], scaled_cc(stack, peak, 50.0)) for peak in peaks)
