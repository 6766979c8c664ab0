"""GT criteria: a level, the picks that it rests on, and the conditions that earn it."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from kgtcat.conditions import COUNTERS, METRICS, Clause, judge, parse_clause
from kgtcat.errors import KgtcatError
from kgtcat.resources import PIPELINES
from kgtcat.schema import table_schema

PHASES = ("P", "S", "Pg", "Sg", "Pn", "Sn")
REGION_EDGES = ("south", "north", "west", "east")
_NUMBER = (int, float)
_KEYS: dict[str, dict[str, Any]] = {
    "": {"name": str, "description": str, "level_km": _NUMBER, "confidence": _NUMBER, "origin": str}
    | {"locator": str, "picks": dict, "require": dict, "region": dict, "evidence": dict},
    "picks": {"phases": list, "min_distance_km": _NUMBER, "max_distance_km": _NUMBER, "max_weight_code": int},
    "region": dict.fromkeys(REGION_EDGES, _NUMBER),
}
_FORMS = {
    str: 'text, in "quotes"',
    int: "a whole number, without quotes",
    _NUMBER: "a number, without quotes",
    list: 'a list, such as ["P", "S"]',
    dict: "its entries below a line with its name in [brackets]",
}


@dataclass(frozen=True)
class Selection:
    """Which picks criteria look at. P and S mean a station's first arrival of that wave."""

    phases: tuple[str, ...] = ()
    min_distance_km: float | None = None
    max_distance_km: float | None = None
    max_weight_code: int | None = None
    around_bulletin: bool = False

    @property
    def restricts_distance(self) -> bool:
        return bool(self.min_distance_km) or self.max_distance_km is not None

    @property
    def label(self) -> str:
        parts = ["+".join(self.phases) or "all"]
        parts += [f"from{self.min_distance_km:.10g}km"] if self.min_distance_km else []
        parts += [f"{self.max_distance_km:.10g}km"] if self.max_distance_km is not None else []
        parts += [f"w{self.max_weight_code}"] if self.max_weight_code is not None else []
        return "-".join(parts + ["bulletin"] * self.around_bulletin)


@dataclass(frozen=True)
class Criteria:
    name: str
    level_km: float
    confidence: float | None
    selection: Selection
    clauses: tuple[Clause, ...]
    region: tuple[float, ...] | None
    """South, north, west and east, in degrees."""
    locator: str | None
    toml: str

    def holds(self, figures: pl.DataFrame) -> pl.Series:
        """Per row of figures (see `conditions.judge`): true, false, or NULL for unknown."""
        return judge(self.clauses, figures).select(pl.all_horizontal("^holds .*$")).to_series()


def level_text(level_km: pl.Expr) -> pl.Expr:
    return "GT" + level_km.cast(pl.String).str.strip_suffix(".0")


def criteria_table(all_criteria: tuple[Criteria, ...]) -> pl.DataFrame:
    rows = [
        {name: getattr(criteria, name) for name in ("name", "level_km", "confidence", "locator", "toml")}
        | {"selection": criteria.selection.label}
        | {f"{edge}_deg": degrees for edge, degrees in zip(REGION_EDGES, criteria.region or (), strict=False)}
        for criteria in all_criteria
    ]
    return pl.DataFrame(rows, table_schema("criteria").dtypes)


@cache
def built_in_criteria() -> dict[str, str]:
    """Each name with its TOML."""
    paths = sorted((PIPELINES / "criteria").glob("*.toml"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def parse_criteria(toml: str, name: str, file: str | None = None) -> Criteria:
    """Criteria from their TOML, under the given name."""
    parser = _Parser(toml, file or name)
    given = parser.table(tomllib.loads(toml), "")
    parser.demand(given.get("level_km", -1) >= 0, "level_km", "Give the level in km, such as level_km = 5.")
    parser.demand(0 < given.get("confidence", 1) <= 1, "confidence", "Give it as a share, such as 0.95.")
    parser.demand(bool(given.get("require")), "require", "Add a [require] table of named conditions.")
    parser.demand(name not in ("", "blast_log"), "name", "Choose another name.")
    region = parser.table(given.get("region", {}), "region")
    parser.demand(len(region) in (0, 4), "region", "Give south, north, west and east, in degrees.")
    return Criteria(
        name,
        float(given["level_km"]),
        given.get("confidence"),
        parser.selection(given),
        tuple(parser.clause(*named) for named in given["require"].items()),
        tuple(float(region[edge]) for edge in REGION_EDGES) if region else None,
        given.get("locator"),
        toml,
    )


@dataclass(frozen=True)
class _Parser:
    toml: str
    file: str

    def error(self, key: str, cause: str, remedy: str) -> KgtcatError:
        place = re.search(rf"^[ \t]*[\[\"]?{re.escape(key)}[\"\] \t]*(=|$)", self.toml, re.MULTILINE)
        line = self.toml.count("\n", 0, place.start()) + 1 if place else None
        return KgtcatError(cause, remedy, self.file, line)

    def demand(self, satisfied: bool, key: str, remedy: str) -> None:
        if not satisfied:
            raise self.error(key, f'"{key}" is missing or cannot have this value.', remedy)

    def table(self, given: dict[str, Any], name: str) -> dict[str, Any]:
        for key, value in given.items():
            if key not in _KEYS[name]:
                raise self.error(key, f'"{key}" means nothing here.', f"Use {', '.join(_KEYS[name])}.")
            self.demand(isinstance(value, _KEYS[name][key]), key, f"Give {_FORMS[_KEYS[name][key]]}.")
        return given

    def selection(self, given: dict[str, Any]) -> Selection:
        picks = self.table(given.get("picks", {}), "picks")
        phases, origin = picks.get("phases", []), given.get("origin", "located")
        self.demand(all(phase in PHASES for phase in phases), "phases", f"Choose among {', '.join(PHASES)}.")
        self.demand(origin in ("located", "bulletin"), "origin", 'Give "located" or "bulletin".')
        nearest, farthest = picks.get("min_distance_km"), picks.get("max_distance_km")
        self.demand(farthest is None or farthest > (nearest or 0), "max_distance_km", "Give a larger one.")
        chosen = tuple(phase for phase in PHASES if phase in phases)
        return Selection(chosen, nearest, farthest, picks.get("max_weight_code"), origin == "bulletin")

    def clause(self, name: str, condition: object) -> Clause:
        self.demand(isinstance(condition, str), name, 'Write the condition in quotes: "n_stations >= 8".')
        try:
            return parse_clause(name, str(condition))
        except ValueError as fault:
            allowed = ", ".join([*METRICS, *(f"{function}(km)" for function in COUNTERS)])
            remedy = f"Compare {allowed} with numbers, joined by AND, OR and NOT."
            raise self.error(name, f'the condition "{name}" is refused: {fault}.', remedy) from None
