"""`diff`: what changed between two versions, and which inputs did it."""

from dataclasses import dataclass, field
from functools import partial

import polars as pl

from kgtcat.about import software
from kgtcat.history.changes import STANDING, State, changed, side_by_side, with_details
from kgtcat.inputs import CAUSES
from kgtcat.schema import table_schema
from kgtcat.warehouse.versions import Version
from kgtcat.workers import track


def diff_versions(old: Version, new: Version, event_ids: pl.Series | None = None) -> pl.DataFrame:
    """One row per event that changed, of all events or of some."""
    before, after = State.of(old, event_ids), State.of(new, event_ids)
    rows = changed(before, after)
    causes = _Tracer(old, new, rows, before, after).causes() if rows.height else pl.lit(None, pl.String)
    clauses = (partial(version.table, "grade_clauses") for version in (old, new))
    return with_details(rows.with_columns(cause=causes), *clauses)


@dataclass
class _Tracer:
    """Recomputes the changed events with each input changed alone, and with each undone alone."""

    old: Version
    new: Version
    rows: pl.DataFrame
    before: State
    after: State
    states: dict[frozenset[str], State] = field(default_factory=dict)

    def causes(self) -> pl.Series:
        old, new = self.old.inputs, self.new.inputs
        suspects = [cause for cause in CAUSES if old.signature(cause) != new.signature(cause)]
        nothing, everything = frozenset[str](), frozenset(suspects)
        same_software = self.old.software == self.new.software
        if len(suspects) <= 1 and (same_software or not suspects):
            # With no input changed, either the software did, or a waveform file that the log only points to.
            only = suspects[0] if suspects else "waveforms" if same_software else "software"
            return pl.repeat(only, self.rows.height, eager=True)
        for version, changes, state in ((self.old, nothing, self.before), (self.new, everything, self.after)):
            if version.software == software():
                self.states[changes] = state
        trials = {
            cause: [
                self._compared(self._state(nothing), self._state(frozenset([cause]))),
                self._compared(self._state(everything - {cause}), self._state(everything)),
            ]
            for cause in track(suspects, "Tracing causes", len(suspects))
        }
        if not same_software:
            trials["software"] = [
                self._compared(self.before, self._state(nothing)),
                self._compared(self._state(everything), self.after),
            ]
        # Where no change matters alone, as with several small shifts, those that stir the event did it together.
        named = (_named(trials, effect) for effect in ("altered", "stirred"))
        return pl.select(pl.coalesce(*named, pl.lit(", ".join(suspects)))).to_series()

    def _compared(self, one: State, other: State) -> pl.DataFrame:
        """Per changed event, whether two states differ in the way that it changed, and in its place at all."""
        compared = side_by_side(self.rows["event_id"], one, other).with_columns(self.rows["aspect"])
        ways = [
            (pl.col("aspect") == aspect) & pl.col(aspect)
            for aspect in ("identity", "level", "place", "label")
        ]
        return compared.select("stirred", altered=pl.any_horizontal(ways))

    def _state(self, changes: frozenset[str]) -> State:
        """The changed events as they would be with only these inputs changed."""
        from kgtcat.pipeline.jobs import planned_steps, run_afresh
        from kgtcat.steps.associate.events import associate
        from kgtcat.steps.gather import Gatherer

        if changes not in self.states:
            inputs = self.old.inputs.taking(self.new.inputs, changes)
            gatherer = Gatherer(inputs, associate(inputs))
            made = [
                {
                    name: rows
                    for tables in batch.values()
                    for name, rows in tables.items()
                    if name in ("catalog", "discrimination")
                }
                for batch in run_afresh(gatherer, planned_steps(inputs), self.rows["event_id"])
            ]
            catalog, labels = (
                table_schema(name).concat(batch[name] for batch in made if name in batch)
                for name in ("catalog", "discrimination")
            )
            standing = catalog.join(labels, "event_id", "left").select(STANDING)
            self.states[changes] = State(standing, gatherer.association.aliases)
        return self.states[changes]


def _named(trials: dict[str, list[pl.DataFrame]], effect: str) -> pl.Expr:
    """Per event, the causes that have this effect in either of their trials; NULL for none."""
    names = [
        pl.when(one[effect] | other[effect]).then(pl.lit(cause)) for cause, (one, other) in trials.items()
    ]
    return pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", None)
