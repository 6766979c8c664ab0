"""`diff`: what changed between two versions, and which inputs did it."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from kgtcat.about import software
from kgtcat.history.changes import STANDING, State, changed, side_by_side
from kgtcat.history.details import with_details
from kgtcat.inputs import CAUSES
from kgtcat.schema import table_schema
from kgtcat.warehouse.versions import Version
from kgtcat.workers import map_batches


def diff_versions(old: Version, new: Version, event_ids: pl.Series | None = None) -> pl.DataFrame:
    """One row per event that changed, of all events or of some."""
    before, after = State.of(old, event_ids), State.of(new, event_ids)
    rows = changed(before, after)
    groups = rows.with_columns(is_regraded=pl.col("aspect") == "level").partition_by("is_regraded")
    traced = [
        group.select("event_id", cause=_Tracer(old, new, group, before, after).causes()) for group in groups
    ]
    causes = pl.concat([pl.DataFrame(schema=dict.fromkeys(("event_id", "cause"), pl.String)), *traced])
    clauses = (partial(version.table, "grade_clauses") for version in (old, new))
    return with_details(rows.join(causes, "event_id", "left", maintain_order="left"), *clauses)


@dataclass(frozen=True)
class _Tracer:
    """Recomputes the changed events with each input changed alone, and with each undone alone."""

    old: Version
    new: Version
    rows: pl.DataFrame
    """Events whose levels all changed, or none of whose did. Criteria can change nothing else."""
    before: State
    after: State

    def causes(self) -> pl.Series:
        old, new = self.old.inputs, self.new.inputs
        able = [cause for cause in CAUSES if cause != "criteria" or self.rows["is_regraded"][0]]
        suspects = [cause for cause in able if old.signature(cause) != new.signature(cause)]
        nothing, everything = frozenset[str](), frozenset(suspects)
        same_software = self.old.software == self.new.software
        if len(suspects) <= 1 and (same_software or not suspects):
            # With no input changed, either the software did, or a waveform file that the log only points to.
            only = suspects[0] if suspects else "waveforms" if same_software else "software"
            return pl.repeat(only, self.rows.height, eager=True)
        ends = ((self.old, nothing, self.before), (self.new, everything, self.after))
        states = {changes: state for version, changes, state in ends if version.software == software()}
        pairs = {
            cause: ((nothing, frozenset([cause])), (everything - {cause}, everything)) for cause in suspects
        }
        needed = list(
            {changes for both in pairs.values() for pair in both for changes in pair} - states.keys()
        )
        states |= zip(needed, map_batches(self._state, needed, "Tracing causes", len(needed)), strict=True)
        trials = {
            cause: [self._compared(states[one], states[other]) for one, other in both]
            for cause, both in pairs.items()
        }
        if not same_software:
            trials["software"] = [
                self._compared(self.before, states[nothing]),
                self._compared(states[everything], self.after),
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

        inputs = self.old.inputs.taking(self.new.inputs, changes)
        gatherer = Gatherer(inputs, associate(inputs))
        made: dict[str, list[pl.DataFrame]] = {"catalog": [], "discrimination": []}
        for batch in run_afresh(gatherer, planned_steps(inputs), self.rows["event_id"]):
            for tables in batch.values():
                for name in made.keys() & tables.keys():
                    made[name].append(tables[name])
        catalog, labels = (table_schema(name).concat(frames) for name, frames in made.items())
        return State(catalog.join(labels, "event_id", "left").select(STANDING), gatherer.association.aliases)


def _named(trials: dict[str, list[pl.DataFrame]], effect: str) -> pl.Expr:
    """Per event, the causes that have this effect in either of their trials; NULL for none."""
    names = [
        pl.when(one[effect] | other[effect]).then(pl.lit(cause)) for cause, (one, other) in trials.items()
    ]
    return pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", None)
