"""Each station's source time function, and how well it fits."""

import numpy as np
from matplotlib.figure import Figure

from kgtcat.publish.plotting import BLACK, BLUE, ORANGE, RED, house_style, new_figure
from kgtcat.studies.source.egf_pulses import StationPulse


@house_style()
def draw_pulses(title: str, pulses: list[StationPulse]) -> Figure:
    figure = new_figure(9.0, 1.3 + 1.3 * len(pulses))
    figure.suptitle(title)
    panels = figure.subplots(len(pulses), 2, squeeze=False, sharex="col", width_ratios=[2, 3])
    for (left, right), pulse in zip(panels, pulses, strict=True):
        left.fill_between(pulse.times_s, pulse.found.pulse * pulse.rate_hz, color=BLUE, linewidth=0)
        left.axvspan(0, pulse.rise_time_s, color=ORANGE, alpha=0.3, linewidth=0)
        left.set_title(f"{pulse.site.name}: rise {pulse.rise_time_s:.3f} s", fontsize=8, loc="left")
        strongest = np.abs(pulse.recorded).max(axis=1).argmax()
        times = np.arange(pulse.recorded.shape[1]) / pulse.rate_hz
        lines = right.plot(
            times,
            pulse.recorded[strongest],
            BLACK,
            times,
            pulse.found.predicted[strongest],
            RED,
            linewidth=0.8,
        )
        right.set_title(f"VR {pulse.found.vr_pct:.0f} %  {pulse.missed}", fontsize=8, loc="left")
        right.set_yticks([])
    panels[-1, 0].set_xlabel("s after the onset")
    panels[-1, 1].set_xlabel("s into the window")
    figure.supylabel("moment rate, in small events per s", fontsize=9)
    figure.legend(
        lines, ["recorded", "small event, convolved"], loc="outside lower right", ncols=2, frameon=False
    )
    return figure
