"""The SQL conditions of criteria: what they may say, and what they say of given figures."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import duckdb
import polars as pl

from kgtcat import duck

METRICS = (
    "n_picks",
    "n_stations",
    "gap_deg",
    "secondary_gap_deg",
    "network_metric",
    "cpq",
    "nearest_km",
    "rms_s",
    "seh_km",
    "sez_km",
    "depth_km",
    "magnitude",
)
COUNTERS = {"stations_within": "site_distances_km", "sp_pairs_within": "pair_distances_km"}
"""Each function, and the list of distances that it counts in."""

# Nothing here can turn a missing figure into a pass, as IS NULL, COALESCE or LEAST would.
_ARITHMETIC = {"+", "-", "*", "/", "abs", "sqrt"}
_COMPARISONS = {
    "COMPARE_LESSTHAN": "<",
    "COMPARE_LESSTHANOREQUALTO": "<=",
    "COMPARE_GREATERTHAN": ">",
    "COMPARE_GREATERTHANOREQUALTO": ">=",
    "COMPARE_EQUAL": "=",
    "COMPARE_NOTEQUAL": "<>",
}
_LOGIC = {"CONJUNCTION_AND", "CONJUNCTION_OR", "OPERATOR_NOT", "COMPARE_BETWEEN", "VALUE_CONSTANT"}
_MIRRORED = str.maketrans("<>", "><")
_PREFIX = "SELECT "
Node = dict[str, Any]


@dataclass(frozen=True)
class Limit:
    """A comparison of one figure with a number, and where in the condition that number stands."""

    term: str
    operator: str
    value: float
    start: int
    end: int

    def margin(self, observed: float) -> float:
        """How far a figure is on the right side of the limit; negative on the wrong one."""
        return self.value - observed if self.operator.startswith("<") else observed - self.value


@dataclass(frozen=True)
class Clause:
    name: str
    condition: str
    terms: tuple[str, ...]
    """The figures that it looks at, such as `gap_deg` or `stations_within(30)`."""
    limits: tuple[Limit, ...]

    def with_limit(self, limit: Limit, value: float) -> "Clause":
        return parse_clause(
            self.name, f"{self.condition[: limit.start]}{value!r}{self.condition[limit.end :]}"
        )


@cache
def parse_clause(name: str, condition: str) -> Clause:
    """Raises ValueError, saying what is wrong, for anything but a condition on the metrics."""
    with duck.over({}) as connection:
        ((tree,),) = connection.execute(
            "SELECT json_serialize_sql(?::VARCHAR)", [_PREFIX + condition]
        ).fetchall()
    nodes = list(_walk(_only_expression(json.loads(tree), condition), condition))
    terms = tuple(dict.fromkeys(term for node in nodes if (term := _term(node, condition))))
    if not terms:
        raise ValueError("it names no metric")
    limits = tuple(limit for node in nodes for limit in _limits(node, condition))
    clause = Clause(name, condition, terms, limits)
    try:
        if judge([clause], pl.DataFrame())["holds 0"].dtype != pl.Boolean:
            raise ValueError("it is neither true nor false")
    except duckdb.Error as error:
        raise ValueError(duck.complaint(error).splitlines()[0]) from None
    return clause


def _only_expression(tree: Node, condition: str) -> Node:
    if tree["error"]:
        raise ValueError(f"it is not valid SQL ({tree['error_message']})")
    expressions = tree["statements"][0]["node"].get("select_list", [])
    if len(expressions) != 1 or ";" in condition or not condition.isascii():
        raise ValueError("it is not a single condition in plain ASCII")
    select = tree["statements"][0]["node"]
    others = ("where_clause", "modifiers", "group_expressions", "having", "qualify", "sample")
    if select["from_table"]["type"] != "EMPTY" or any(select[part] for part in others):
        raise ValueError("it is a query, not a condition")
    return dict(expressions[0])


def _children(node: Node) -> list[Node]:
    single = [node[part] for part in ("left", "right", "input", "lower", "upper", "child") if node.get(part)]
    return [*single, *node.get("children", []), *(given["expression"] for given in node.get("arguments", []))]


def _text(node: Node, condition: str) -> str:
    start = node["query_location"] - len(_PREFIX)
    return condition[start : start + node["query_location_length"]]


def _walk(node: Node, condition: str) -> Iterator[Node]:
    known = node["type"] in _LOGIC or node["type"] in _COMPARISONS or node.get("function_name") in _ARITHMETIC
    if not (known or _term(node, condition)):
        raise ValueError(f'"{_text(node, condition) or condition}" is not a metric')
    yield node
    for child in _children(node):
        yield from _walk(child, condition)


def _number(node: Node, condition: str) -> float | None:
    try:
        return float(_text(node, condition)) if node["type"] == "VALUE_CONSTANT" else None
    except ValueError:
        return None


def _term(node: Node, condition: str) -> str | None:
    name = ".".join(node.get("column_names", [])).lower()
    if name in METRICS:
        return name
    reaches = [_number(child, condition) for child in _children(node)]
    if node.get("function_name") in COUNTERS and len(reaches) == 1 and reaches[0] is not None:
        return f"{node['function_name']}({reaches[0]:g})"
    return None


def _limits(node: Node, condition: str) -> Iterator[Limit]:
    sides = []
    if node["type"] == "COMPARE_BETWEEN":
        sides = [(node["input"], ">=", node["lower"]), (node["input"], "<=", node["upper"])]
    elif (operator := _COMPARISONS.get(node["type"], "=")) not in ("=", "<>"):
        sides = [
            (node["left"], operator, node["right"]),
            (node["right"], operator.translate(_MIRRORED), node["left"]),
        ]
    for figure, operator, number in sides:
        term, value = _term(figure, condition), _number(number, condition)
        if term and value is not None:
            start = number["query_location"] - len(_PREFIX)
            yield Limit(term, operator, value, start, start + number["query_location_length"])


def judge(clauses: Sequence[Clause], figures: pl.DataFrame) -> pl.DataFrame:
    """For each row of figures, the value of every term, and `holds N` (true, false or NULL) per clause.

    `figures` has columns among `METRICS` and the lists of `COUNTERS`; one that is absent is unknown.
    """
    kinds = dict.fromkeys(METRICS, pl.Float64()) | dict.fromkeys(COUNTERS.values(), pl.List(pl.Float64))
    known = figures.select(
        pl.col(name) if name in figures else pl.repeat(None, pl.len()).cast(kind).alias(name)
        for name, kind in kinds.items()
    ).fill_nan(None)
    terms = dict.fromkeys(term for clause in clauses for term in clause.terms)
    columns = [*terms, *(f"({clause.condition}\n)" for clause in clauses)]
    selected = re.sub(rf"\b({'|'.join(COUNTERS)})\s*\(", _count_call, ", ".join(columns), flags=re.IGNORECASE)
    with duck.over({"figures": known}) as connection:
        duck.run(
            connection, "CREATE TEMP MACRO count_within(far, km) AS len(list_filter(far, lambda d: d <= km))"
        )
        verdicts = duck.fetch(connection, f"SELECT {selected} FROM figures")
    verdicts.columns = [*terms, *(f"holds {place}" for place in range(len(clauses)))]
    return verdicts


def _count_call(call: re.Match[str]) -> str:
    return f"count_within({COUNTERS[call[1].lower()]}, "
