"""Each station's spectrum with its fit."""

import numpy as np
from matplotlib.figure import Figure

from kgtcat.publish.plotting import BLACK, GREY, RED, house_style, new_figure, plain_log_ticks
from kgtcat.studies.source.spectrum_fits import StationSpectrum
from kgtcat.studies.source.subject import (
    Row,
)

_PLOTS_PER_PAGE = 16


def draw_spectra(title: str, spectra: list[StationSpectrum], rows: list[Row]) -> dict[str, Figure]:
    pages = [slice(at, at + _PLOTS_PER_PAGE) for at in range(0, len(rows), _PLOTS_PER_PAGE)]
    return {
        "spectra" + (f"_{number + 1}" if number else ""): _draw_page(title, spectra[page], rows[page])
        for number, page in enumerate(pages)
    }


@house_style()
def _draw_page(title: str, spectra: list[StationSpectrum], rows: list[Row]) -> Figure:
    n_columns = min(4, len(spectra))
    n_rows = -(-len(spectra) // n_columns)
    figure = new_figure(max(6.0, 2.5 * n_columns), 1.4 + 2.0 * n_rows)
    figure.suptitle(title)
    for i, (spectrum, row) in enumerate(zip(spectra, rows, strict=True)):
        axes, fit, band = figure.add_subplot(n_rows, n_columns, i + 1), spectrum.fit, spectrum.frequency_hz
        lines = axes.semilogx(band, np.log10(spectrum.signal_m_s), ".-", color=BLACK, linewidth=0.8)
        lines += axes.plot(
            band, np.log10(np.maximum(spectrum.noise_m_s, 1e-4 * spectrum.signal_m_s)), ":", color=GREY
        )
        lines += axes.plot(band[spectrum.fitted], np.log10(fit.spectrum(band[spectrum.fitted])), color=RED)
        if fit.corner_resolved:
            axes.axvspan(
                *(fit.corner_hz * 10 ** (np.array([-1, 1]) * fit.corner_error)), color=RED, alpha=0.15
            )
        corner = f"fc {fit.corner_hz:.1f} Hz" if fit.corner_resolved else "fc not resolved"
        heading = f"{row['station']}, {row['hypocentral_km']:.0f} km"
        axes.set_title(f"{heading}\nMw {row['mw']:.2f}, {corner}, t* {fit.t_star_s:.3f} s", fontsize=8)
        plain_log_ticks(axes.xaxis)
    figure.supylabel("log10 displacement spectrum, m s", fontsize=9)
    figure.legend(
        lines,
        ["S wave", "noise", "Brune fit"],
        loc="outside lower center",
        ncols=3,
        frameon=False,
        title="against frequency in Hz",
    )
    return figure
