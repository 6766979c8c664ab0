"""`whatif`: what other criteria would make of a version, without making another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import polars as pl

from kgtcat.conditions import COUNTERS, Limit
from kgtcat.criteria import Criteria
from kgtcat.errors import KgtcatError
from kgtcat.history.changes import State, changed
from kgtcat.history.details import with_details
from kgtcat.schema import table_schema
from kgtcat.steps.catalog import best_levels
from kgtcat.steps.grade import clause_rows, grades, verdicts_under
from kgtcat.warehouse.versions import Version
from kgtcat.workers import map_batches

_EVENT_SIZES = """
SELECT event_id, sum(n_picks)::BIGINT AS n_picks FROM events LEFT JOIN reports USING (event_id)
GROUP BY ALL ORDER BY min(reports.commit_id), event_id
"""


@dataclass(frozen=True)
class Trial:
    version: Version
    criteria: tuple[Criteria, ...]

    @cached_property
    def present(self) -> State:
        return State.of(self.version)

    @cached_property
    def _figures(self) -> pl.DataFrame:
        """What the criteria see: as stored where the version has their selection of picks, else located now."""
        terms = " ".join(
            term for criteria in self.criteria for clause in criteria.clauses for term in clause.terms
        )
        unused = [
            "site_azimuths_deg",
            *(column for function, column in COUNTERS.items() if function not in terms),
        ]
        stored = self.version.sql(f"SELECT * EXCLUDE ({', '.join(unused)}) FROM geometries")
        lacking = tuple(
            known for known in self.criteria if f"select:{known.selection.label}" not in self.version.steps
        )
        figures = pl.concat([stored, self._measure(lacking).drop(unused)]) if lacking else stored
        return figures.join(self.version.sql("SELECT event_id, magnitude FROM catalog"), "event_id")

    @cached_property
    def _logged_blasts(self) -> pl.DataFrame:
        return self.version.sql("SELECT event_id, blast_gt_km FROM events WHERE blast_gt_km IS NOT NULL")

    def _measure(self, criteria: tuple[Criteria, ...]) -> pl.DataFrame:
        from kgtcat.pipeline.jobs import Job, in_batches, run_steps
        from kgtcat.steps import select

        version = self.version
        steps = select.plan(replace(version.inputs, criteria=criteria))
        order = [*version.steps, *(step.name for step in steps)]
        batches = in_batches(version.sql(_EVENT_SIZES).fill_null(0))

        def measure(batch: pl.DataFrame) -> pl.DataFrame:
            ids = batch["event_id"]
            given = {
                name: {
                    table: version.store.read(stored.segments, table, ids)
                    for table in steps[0].tables_of(name)
                }
                for name, stored in version.steps.items()
            }
            made = run_steps(Job(ids, order, steps, given))
            return pl.concat(made[step.name]["geometries"] for step in steps)

        return table_schema("geometries").concat(map_batches(measure, batches, "Locating", len(batches)))

    def _grades(self, criteria: Sequence[Criteria]) -> pl.DataFrame:
        return table_schema("grades").concat(
            grades(known, verdicts_under(known, self._figures)) for known in criteria
        )

    def _state(self, graded: pl.DataFrame) -> State:
        levels = best_levels(self._logged_blasts, graded).drop("gt_origin_id")
        standing = self.present.standing.drop(levels.columns[1:]).join(
            levels, "event_id", "left", maintain_order="left"
        )
        return replace(self.present, standing=standing)

    @cached_property
    def imagined(self) -> State:
        return self._state(self._grades(self.criteria))

    def changes(self) -> pl.DataFrame:
        def clauses(event_ids: pl.Series) -> pl.DataFrame:
            figures = self._figures.filter(pl.col("event_id").is_in(event_ids.implode()))
            return pl.concat(clause_rows(known, verdicts_under(known, figures)) for known in self.criteria)

        rows = changed(self.present, self.imagined).with_columns(cause=pl.lit("criteria"))
        return with_details(rows, partial(self.version.table, "grade_clauses"), clauses)

    def sweep(self, threshold: str, values: Sequence[float]) -> pl.DataFrame:
        """The counts at each value of one threshold."""
        swept, place, limit = self._find(threshold)
        others = self._grades([known for known in self.criteria if known is not swept])
        rows = []
        for value in values:
            clauses = list(swept.clauses)
            clauses[place] = clauses[place].with_limit(limit, value)
            own = self._grades([replace(swept, clauses=tuple(clauses))])
            state = self._state(pl.concat([own, others]))
            before, after = (side.standing["gt_km"].fill_null(float("inf")) for side in (self.present, state))
            rows.append(
                {"threshold": f"{swept.name}.{clauses[place].name}.{limit.term}", "value": float(value)}
                | {"n_pass": (own["outcome"] == "pass").sum(), "n_gt": state.standing["gt_km"].count()}
                | {"n_promoted": (after < before).sum(), "n_demoted": (after > before).sum()}
            )
        return pl.DataFrame(rows)

    def _find(self, threshold: str) -> tuple[Criteria, int, Limit]:
        """The one limit that some of its criteria's, clause's and figure's names pick out."""
        named = {
            (criteria.name, clause.name, limit.term, limit.operator): (criteria, place, limit)
            for criteria in self.criteria
            for place, clause in enumerate(criteria.clauses)
            for limit in clause.limits
        }

        def spellings(criteria: str, clause: str, term: str, _: str) -> set[str]:
            own = {clause, term, f"{clause}.{term}"}
            return own | {f"{criteria}.{name}" for name in own}

        found = [key for key in named if threshold in spellings(*key)]
        if len(found) != 1:
            choices = ", ".join(dict.fromkeys(".".join(key[:3]) for key in found or named))
            raise KgtcatError(
                f'"{threshold}" names {len(found) or "none"} of the thresholds.', f"Give one of {choices}."
            )
        return named[found[0]]
