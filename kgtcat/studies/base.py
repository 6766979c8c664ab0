"""What every study is given, what it gives back, and how that is written and saved."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import polars as pl

from kgtcat.criteria import built_in_criteria
from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Batch
from kgtcat.formats.csv_writer import csv_bytes
from kgtcat.inputs import Inputs, built_in_models
from kgtcat.log.ingest import Intake, name_records
from kgtcat.log.replay import Snapshot
from kgtcat.pipeline.resolving import Finder
from kgtcat.schema import record_schema
from kgtcat.warehouse.query import run_query
from kgtcat.warehouse.versions import Shelf, Version
from kgtcat.workers import map_batches

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = TypeVar("Item")
Result = TypeVar("Result")
SIMULATED_NOTICE = "SIMULATED DATA: these results rest wholly or partly on simulated records."


@dataclass(frozen=True)
class StudyResult:
    summary: dict[str, Any]
    """What `--json` prints."""
    text: str
    """The answer in words."""
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, "Figure"] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    """Other files, by name."""
    records: Batch = field(default_factory=dict)
    """The product that `--save` logs, by record type."""
    commit_id: int | None = None
    """The commit that saved it."""

    def to_json(self) -> str:
        plain = json.loads(json.dumps(self.summary, default=_plain), parse_constant=lambda _: None)
        return json.dumps(plain, indent=2, ensure_ascii=False)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value.isoformat().replace("+00:00", "Z")


@dataclass
class Study:
    shelf: Shelf
    version_name: str | None = None
    save: str | None = None
    scheduler: str | None = None
    opened: Version | None = None

    @property
    def version(self) -> Version:
        """Opened when first asked for, since some studies can work on a file alone."""
        self.opened = self.opened or self.shelf.find(self.version_name)
        return self.opened

    @property
    def inputs(self) -> Inputs:
        return self.version.inputs

    @property
    def finder(self) -> Finder:
        return Finder(self.shelf, Snapshot.at(self.shelf.log))

    @property
    def cache(self) -> Path:
        """A folder for what can be computed again. It may be deleted at any time, and may not exist yet."""
        return self.shelf.root / ".cache"

    def events_where(self, condition: str) -> pl.Series:
        """The events whose row of `catalog` meets a user's SQL condition."""
        query = f"SELECT event_id FROM catalog WHERE ({condition}\n)"
        return run_query(self.shelf, query, self.version.name)[0].to_series()

    def map(
        self,
        work: Callable[[Item], Result],
        batches: Iterable[Item],
        description: str,
        total: int | None = None,
    ) -> Iterator[Result]:
        """Results in order, from threads or from the cluster. `work` and the batches must be picklable."""
        return map_batches(work, batches, description, total, self.scheduler)


def run_study(
    study: Study, command: str, answer: Callable[[Study], StudyResult], out: Path | None
) -> StudyResult:
    if study.save is not None:
        _check_name(study.save)
    if out:
        out.mkdir(parents=True, exist_ok=True)  # Before the long work, which a bad path would waste.
    result = answer(study)
    simulated = bool(study.opened and study.opened.simulated)
    result = replace(result, summary=result.summary | {"simulated": simulated})
    if simulated:
        result = replace(result, text=f"{result.text}\n\n{SIMULATED_NOTICE}")
    pictures = _pictures(result, simulated) if out or study.save else {}
    if out:
        labelled = {
            name: rows.with_columns(simulated=True) if simulated else rows
            for name, rows in result.tables.items()
        }
        files = {f"{name}.csv": csv_bytes(rows) for name, rows in labelled.items()} | result.files
        files |= {f"{name}.png": picture for name, picture in pictures.items()}
        for name, content in (files | {"summary.json": result.to_json().encode()}).items():
            (out / re.sub(r'[\\/:*?"<>|]', "_", name)).write_bytes(content)
    return replace(result, commit_id=_save(study, command, result, pictures)) if study.save else result


def _check_name(name: str) -> None:
    if name in built_in_models() or name in built_in_criteria():
        raise KgtcatError(
            f'"{name}" is the name of a built-in model or criteria.', "Save under another name."
        )
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise KgtcatError(f'"{name}" cannot be a name.', "Use letters, digits, dots and hyphens.")


def _pictures(result: StudyResult, simulated: bool) -> dict[str, bytes]:
    from kgtcat.publish.plotting import png_bytes

    return {name: png_bytes(figure, simulated) for name, figure in result.figures.items()}


def _save(study: Study, command: str, result: StudyResult, pictures: dict[str, bytes]) -> int:
    if not any(rows.height for rows in result.records.values()):
        raise KgtcatError(f"there is nothing to save.\n{result.text}", "Run it without --save.")
    version = study.opened.name if study.opened else None
    account = {"command": command, "version": version, "summary": result.to_json(), "text": result.text}
    figures = pl.DataFrame({"figure": list(pictures), "png": list(pictures.values())}).with_columns(
        command=pl.lit(command)
    )
    records = result.records | {"studies": pl.DataFrame([account]), "study_figures": figures}
    records = {
        name: rows.with_columns(name=pl.lit(study.save)) if "name" in record_schema(name).supersede else rows
        for name, rows in records.items()
    }
    agency = study.opened.settings["agency"] if study.opened else ""
    with study.shelf.log.drafting(command, f"Save {study.save}") as draft:
        draft.add(name_records(draft, records, Intake(agency)))
        return draft.publish()
