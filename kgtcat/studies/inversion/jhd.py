"""`invert jhd`: hypocentres and station delays together."""

from typing import Any

from kgtcat.seismo.inversion.jhd import determine_jointly
from kgtcat.seismo.inversion.joint import Fit
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.inversion.outcome import FiguresOnDemand, Outcome, delay_line, fit_lines, refusing
from kgtcat.studies.inversion.problem import gather


def invert_jhd(
    study: Study,
    *,
    where: str | None = None,
    model: str | None = None,
    reference: str | None = None,
    seed: int = 0,
) -> StudyResult:
    problem = gather(study, model, where, seed)
    start: Fit[Any] = problem.start(problem.model)
    with refusing("station delays", "Choose more events, or events that share more stations."):
        found = determine_jointly(start, problem.picks, problem.held_out, problem.reference(reference))
    outcome = Outcome(problem, start, found.fit, found.rms_held_out_s)
    delays = outcome.delays(found.unknowns, found.appraisal, problem.product.name)
    summary = outcome.summary() | {"n_delays": delays.height}
    lines = [*fit_lines(summary), delay_line(delays), *outcome.cluster_warning()]
    if study.save:
        lines.append(
            f"To locate with them: kgtcat build --model {model or problem.product.name} "
            f"--set locate.delays={study.save}"
        )
    return StudyResult(
        summary,
        "\n".join(lines),
        outcome.tables() | {"delays": delays.drop("region")},
        FiguresOnDemand("figures_1d", delays=(delays, found.fit.events.hypocentres)),
        records={"delays": delays},
    )
