"""The studies. Each takes its command's options as keywords, and `version`, `out` and `save`."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kgtcat.api.core import Core, PathLike

if TYPE_CHECKING:
    from kgtcat.studies.base import StudyResult

STUDIES = {
    "calibrate": "calibration.calibrate:calibrate",
    "compare-models": "comparison.compare:compare_models",
    "network errors": "network.errors:network_errors",
    "network coverage": "network.coverage:network_coverage",
    "network plan": "network.plan:network_plan",
    "invert jhd": "inversion.jhd:invert_jhd",
    "invert min1d": "inversion.min1d:invert_min1d",
    "invert 3d": "inversion.tomography:invert_3d",
    "train": "waveforms.train:train",
    "detect": "waveforms.detect:detect",
    "repick": "waveforms.repick:repick",
    "source mechanism": "source.mechanism:source_mechanism",
    "source spectrum": "source.spectrum:source_spectrum",
    "source egf": "source.egf:source_egf",
    "source tensor": "source.tensor:source_tensor",
}
"""Each command, and the function in `kgtcat.studies` that answers it."""


def study_function(command: str) -> Callable[..., "StudyResult"]:
    module, name = STUDIES[command].split(":")
    function: Callable[..., StudyResult] = getattr(importlib.import_module(f"kgtcat.studies.{module}"), name)
    return function


def _method(command: str) -> Callable[..., "StudyResult"]:
    def method(
        self: Core,
        *arguments: Any,
        version: str | None = None,
        out: PathLike | None = None,
        save: str | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> "StudyResult":
        from kgtcat.studies.base import Study, run_study

        function, study = study_function(command), Study(self._shelf, version, save, scheduler)
        return run_study(
            study, command, lambda given: function(given, *arguments, **options), Path(out) if out else None
        )

    method.__doc__ = (
        f"As `kgtcat {command}`, with its options as keywords. Gives `summary`, `tables` and `figures`."
    )
    return method


class Studies(Core):
    calibrate = _method("calibrate")
    compare_models = _method("compare-models")
    network_errors = _method("network errors")
    network_coverage = _method("network coverage")
    network_plan = _method("network plan")
    invert_jhd = _method("invert jhd")
    invert_min1d = _method("invert min1d")
    invert_3d = _method("invert 3d")
    train = _method("train")
    detect = _method("detect")
    repick = _method("repick")
    source_mechanism = _method("source mechanism")
    source_spectrum = _method("source spectrum")
    source_egf = _method("source egf")
    source_tensor = _method("source tensor")
