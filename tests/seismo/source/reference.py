"""The reference Green's functions, and the comparison that their SOURCE.md proposes."""

import numpy as np
from scipy import signal

from kgtcat.seismo.source.greens import ElasticModel, Sampling

FILES = {2.0: "pygrt_depth02km.csv", 8.0: "cps_depth08km.csv", 15.0: "cps_depth15km.csv"}
SAMPLING = Sampling(period_s=256, highest_hz=1, valid_s=256, damping=2.5)


def read_model(path):
    layers = np.loadtxt(path, delimiter=",", skiprows=1)
    return ElasticModel(np.r_[0, np.cumsum(layers[:-1, 0])], *layers[:, 1:].T)


def read_greens(data, depth_km):
    """Distances, and m/s per N m for a triangle of 2 s: [distance, name, sample]."""
    table = np.loadtxt(data / "greens-cps-reference" / FILES[depth_km], delimiter=",", skiprows=1)
    table = table.reshape(14, 512, 12)
    return table[:, 0, 0], table[:, :, 2:].transpose(0, 2, 1) * 1e-15


def worst_error_pct(impulse_response, reference):
    # The series is periodic but for its damping, so what precedes the origin time is found at its end.
    before = impulse_response[..., -3:] * np.exp(-SAMPLING.damping)
    smoothed = signal.lfilter([0, 0.25, 0.5, 0.25], 1, np.concatenate([before, impulse_response], -1))[
        ..., 3:
    ]
    band = signal.butter(4, [0.03, 0.2], "bandpass", fs=2, output="sos")
    ours, theirs = (signal.sosfilt(band, traces)[..., :400] for traces in (smoothed, reference))
    return 100 * np.max(np.linalg.norm(ours - theirs, axis=-1) / np.linalg.norm(theirs, axis=-1))
