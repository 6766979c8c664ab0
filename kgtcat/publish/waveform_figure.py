"""The figure of an event's waveforms: windows, spectra, ratios, spectrogram and the weaker evidence."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kgtcat.publish.plotting import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    house_style,
    new_figure,
    plain_log_ticks,
)
from kgtcat.seismo.spectral_ratios import amplitude_spectra, spectrogram
from kgtcat.waveforms.ratios import RatioOptions, RatioRecord
from kgtcat.waveforms.trace import Trace

_MOST_RECORDS = 8


@house_style()
def draw_waveforms(
    title: str, records: Sequence[tuple[float, RatioRecord]], options: RatioOptions, evidence: Sequence[str]
) -> Figure:
    """`records` are by distance in km, nearest first. The clearest one gives the spectra and the spectrogram."""
    figure = new_figure(10.5, 8.0)
    figure.suptitle(title)
    axes = figure.subplot_mosaic(
        [["records", "spectra"], ["records", "ratios"], ["spectrogram", "evidence"]], width_ratios=(3, 2)
    )
    clearest = max((record for _, record in records), key=lambda one: np.nan_to_num(one.snr).min())
    _draw_records(axes["records"], records[:_MOST_RECORDS], len(records))
    _draw_spectra(axes["spectra"], clearest)
    _draw_ratios(axes["ratios"], [record for _, record in records[:_MOST_RECORDS]], options)
    _draw_spectrogram(axes["spectrogram"], clearest)
    text = "\n".join(textwrap.fill(line, 50, subsequent_indent="   ") for line in evidence)
    axes["evidence"].text(
        0, 1, text, va="top", fontsize=8, transform=axes["evidence"].transAxes, clip_on=True
    )
    axes["evidence"].set_title("Weaker evidence, not part of the score", loc="left")
    axes["evidence"].axis("off")
    return figure


def _shown(record: RatioRecord) -> Trace:
    """The vertical if there is one, from the noise window to a little after Lg."""
    trace = max(record.traces, key=lambda one: one.channel.component == "Z")
    start_s = (record.noise or record.pg).start_s
    return trace.cut(record.origin_time + start_s - 1, record.origin_time + record.lg.end_s + 5)


def _draw_records(axes: Axes, records: Sequence[tuple[float, RatioRecord]], n_records: int) -> None:
    for row, (_, record) in enumerate(records):
        trace = _shown(record)
        times_s = trace.times(record.origin_time)
        axes.plot(
            times_s, -row + 0.45 * trace.samples / np.abs(trace.samples).max(), color=BLACK, linewidth=0.4
        )
        for name, window, colour in (
            ("noise", record.noise, GREY),
            ("Pg", record.pg, ORANGE),
            ("Lg", record.lg, BLUE),
        ):
            if window:
                height = 0.45 * window.weights(times_s)
                label = None if row else name
                axes.fill_between(
                    times_s, -row - height, -row + height, color=colour, alpha=0.3, lw=0, label=label
                )
    labels = [f"{_shown(record).channel}\n{distance_km:.0f} km" for distance_km, record in records]
    axes.set_yticks(-np.arange(len(records)), labels, fontsize=7)
    axes.set(
        xlabel="seconds after the origin",
        title=f"The nearest {len(records)} of {n_records} records, above 1 Hz",
    )
    axes.legend(loc="upper right")


def _draw_spectra(axes: Axes, record: RatioRecord) -> None:
    trace = _shown(record)
    for name, window, colour in (
        ("noise", record.noise, GREY),
        ("Lg", record.lg, BLUE),
        ("Pg", record.pg, ORANGE),
    ):
        if window:
            start_s = trace.start - record.origin_time
            frequencies_hz, spectra = amplitude_spectra(trace.samples[None], start_s, trace.rate_hz, window)
            inside = (frequencies_hz >= 1) & (frequencies_hz <= 20)
            axes.semilogy(frequencies_hz[inside], spectra[0, inside], color=colour, linewidth=0.8, label=name)
    plain_log_ticks(axes.yaxis)
    axes.set(xlabel="Hz", ylabel="counts · s", title=f"Spectra at {trace.channel}")
    axes.legend(ncols=3)


def _draw_ratios(axes: Axes, records: Sequence[RatioRecord], options: RatioOptions) -> None:
    for record, colour in zip(records, PALETTE, strict=False):
        is_used = np.array([reason is None for reason in record.reasons(options.min_snr)])
        bands_hz, ratios = np.array(options.bands_hz), record.log10_pg_lg
        axes.plot(
            bands_hz, ratios, "o-", color=colour, mfc="white", ms=4, lw=0.8, label=record.sensor.station
        )
        axes.plot(bands_hz[is_used], ratios[is_used], "o", color=colour, ms=4)
    axes.set(xlabel="Hz", ylabel="log10(Pg/Lg)", title="Ratios (hollow: not used)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=7, handlelength=1)


def _draw_spectrogram(axes: Axes, record: RatioRecord) -> None:
    trace = _shown(record)
    frequencies_hz, times_s, power = spectrogram(trace.samples, trace.rate_hz)
    decibels = 10 * np.log10(np.maximum(power / power.max(), 1e-6))
    image = axes.pcolormesh(
        times_s + trace.start - record.origin_time, frequencies_hz, decibels, vmin=-60, vmax=0
    )
    axes.figure.colorbar(image, ax=axes, label="dB", pad=0.01)
    axes.set(xlabel="seconds after the origin", ylabel="Hz", title=f"Spectrogram at {trace.channel}")
