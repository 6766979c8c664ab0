"""The demo's steps, each told with what it found. Every figure is read from the catalog."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat import settings
from kgtcat.catalog import Catalog
from kgtcat.demo.network import LOCATOR_MODEL, SimulatedNetwork, simulate_network
from kgtcat.inputs import SIMULATED_AGENCY
from kgtcat.waveforms.simulated import write_demo_waveforms

REPORT_NAME = "report.html"
_MODEL, _CLASSIFIER = "simulated-1d", "simulated-pglg"
_SHOTS = "SELECT median(mislocation_km) FROM catalog WHERE simulated"


@dataclass(frozen=True)
class Demo:
    catalog: Catalog
    chosen: settings.Settings = field(default_factory=dict)

    @property
    def inputs(self) -> Path:
        return self.catalog.path / "inputs"

    def tell(self) -> Iterator[str]:
        """Run the steps, giving each line as soon as it is known."""
        for name in ("published", "criteria"):
            # Contents only: the installed files may be read-only, and their copies should not be.
            (self.inputs / name).mkdir(parents=True)
            for path in (Path(__file__).parent / name).iterdir():
                shutil.copyfile(path, self.inputs / name / path.name)
        self._choose({"model": LOCATOR_MODEL, "associate.prefer": ["KGT5"]})
        yield "PUBLISHED lists of the Korean GT report (Kim et al., 2014)"
        yield from self._as_printed()
        yield from self._regraded()
        yield "\nSIMULATED network over Korea, in an Earth that differs from the locator's model"
        network = simulate_network()
        yield from self._located(network)
        yield from self._improved()
        yield from self._with_waveforms(network)
        self.catalog.report(out=self.catalog.path / REPORT_NAME, since="simulated")

    def _choose(self, more: settings.Settings) -> None:
        self.chosen.update(more)
        (self.catalog.path / settings.FILE_NAME).write_text(settings.template(self.chosen), encoding="utf-8")

    def _one(self, query: str) -> Any:
        return self.catalog.sql(query).item()

    def _as_printed(self) -> Iterator[str]:
        catalog, lists = self.catalog, self.inputs / "published"
        catalog.ingest(lists / "kcrt_shots.csv", lists / "quarry_blasts.csv", lists / "quarry_solutions.csv")
        catalog.ingest(lists / "octtree_2004_2006.csv", agency="APPENDIX")
        catalog.ingest(lists / "kgt5_2007_2008.csv", agency="KGT5")
        mistake = catalog.ingest(lists / "kgt5_2004_2006.csv", agency="KGT5").commit_id
        name = catalog.build(tag="printed")
        gaps = self._one("SELECT count(*) FROM findings WHERE check_name = 'impossible_gaps'")
        yield f"  {name}  As printed. The audit finds {gaps} events with impossible gaps, and:"
        yield "      " + self._one("SELECT min(message) FROM findings WHERE check_name = 'time_zone_offset'")
        catalog.revert(int(str(mistake)), reason="its times are Korean, though the report labels them UTC")
        catalog.ingest(lists / "kgt5_2004_2006.csv", agency="KGT5", tz="Asia/Seoul")
        catalog.waive("impossible_gaps", reason="Printed so in the report, and kept as published")
        name = catalog.build(tag="mended")
        merged = self._one("SELECT count(*) - count(DISTINCT event_id) FROM reports")
        yield f"  {name}  That list reverted, and read again in Korean time: {merged} pairs become one event each."
        yield "      Under kgt5 the lists are `unknown`, since they give no nearest station."

    def _regraded(self) -> Iterator[str]:
        name = self.catalog.build(criteria=self.inputs / "criteria" / "kgt5-or.toml", tag="gaps_or")
        passed = self._one("SELECT count(*) FROM grades WHERE outcome = 'pass'")
        yield f"  {name}  Without that clause, {passed} events pass."
        name = self.catalog.build(criteria=self.inputs / "criteria" / "kgt5-and.toml", tag="gaps_and")
        demoted = self.catalog.diff("gaps_or", name).filter(change="demoted")
        yield f'  {name}  With "and" for "or" on gaps, {demoted.height} are demoted. Cause: {_causes(demoted)}.'

    def _located(self, network: SimulatedNetwork) -> Iterator[str]:
        self.catalog.ingest(network.write(self.inputs), agency=SIMULATED_AGENCY)
        name = self.catalog.build(tag="simulated")
        levels = self.catalog.sql(
            "SELECT count(*), gt_level FROM gt_catalog WHERE simulated GROUP BY ALL ORDER BY gt_level"
        )
        earned = ", ".join(f"{count} {level}" for count, level in levels.rows())
        yield f"  {name}  {network.truth.height} simulated events with {network.picks.height:,} picks: {earned}."
        median_km = self._one(_SHOTS)
        yield f"      The {network.blasts.height} simulated shots are mislocated by a median {median_km:.2f} km."

    def _improved(self) -> Iterator[str]:
        self.catalog.invert_min1d(where="event_type = 'earthquake'", layer_km=5, starts=2, save=_MODEL)
        self._choose({"model": _MODEL, "locate.delays": _MODEL})
        name = self.catalog.build(tag="improved")
        changes = self.catalog.diff("simulated", name)
        yield (
            f"  {name}  A model and delays from the simulated earthquakes alone bring that to "
            f"{self._one(_SHOTS):.2f} km."
        )
        yield f"      {changes.height} events change. Causes: {_causes(changes)}."

    def _with_waveforms(self, network: SimulatedNetwork) -> Iterator[str]:
        catalog, folder = self.catalog, self.inputs / "simulated_waveforms"
        master = write_demo_waveforms(folder, network.truth, network.picks).master_id
        catalog.ingest(folder, agency=SIMULATED_AGENCY)
        name = catalog.build()
        catalog.train(save=_CLASSIFIER)
        found = catalog.detect(template=master, save="repeats").summary["detections"]
        yield f"  {name}  Simulated waveforms. With {master} as a template, `detect` finds {len(found)} signals."
        self._choose({"discriminate.classifier": _CLASSIFIER})
        name = catalog.build(tag="final")
        labels = catalog.sql(
            "SELECT count(*), label FROM discrimination WHERE score NOT NULL GROUP BY ALL ORDER BY label"
        )
        told = ", ".join(f"{count} {label}" for count, label in labels.rows())
        yield f"  {name}  A classifier trained on those simulated records labels them: {told}."


def _causes(changes: pl.DataFrame) -> str:
    return ", ".join(changes["cause"].str.split(", ").explode().drop_nulls().unique().sort())
