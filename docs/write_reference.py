"""Write the generated end of each reference page, from the commands, `schemas/` and `pipelines/`."""

import inspect
import re
import tomllib
from collections.abc import Iterable, Iterator
from enum import Enum
from pathlib import Path
from typing import Any

import typer

from kgtcat import Catalog, settings
from kgtcat.api.studies import STUDIES, study_function
from kgtcat.audit.checks import built_in_checks
from kgtcat.cli.main import application
from kgtcat.criteria import built_in_criteria
from kgtcat.resources import PIPELINES
from kgtcat.warehouse.views import shown_schemas

FOLDER = Path(__file__).parent / "reference"
MARK = "<!-- `make docs` writes the rest of this page. -->\n"


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"

    names = header.split(", ")
    return "\n".join([line(names), "|---" * len(names) + "|", *map(line, rows)])


def leaf_commands(group: Any = None, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in (group or typer.main.get_command(application())).commands.items():
        if hasattr(command, "commands"):
            yield from leaf_commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _parameter(given: Any) -> tuple[str, str]:
    kind = given.type_descriptor.annotation
    choices = "|".join(kind) if isinstance(kind, type) and issubclass(kind, Enum) else None
    value = "" if kind is bool else given.metavar or choices or given.name.upper()
    flags = [*given.opts, *given.secondary_opts] if given.param_type_name == "option" else []
    default = "" if given.default is None or kind is bool else f" Default: {given.default}."
    return f"`{' '.join([', '.join(flags), value]).strip()}`", (given.help or "") + default


def commands() -> Iterator[str]:
    explained = set()
    for name, command in leaf_commands():
        yield f"## {name}\n\n{' '.join(command.help.split())}"
        rows = [_parameter(given) for given in command.params if not given.hidden]
        if new := [row for row in rows if row not in explained or not row[0].startswith("`-")]:
            yield table("argument, meaning", new)
        if known := [row[0] for row in rows if row not in new]:
            yield f"As above: {', '.join(known)}."
        explained.update(rows)


def tables() -> Iterator[str]:
    schemas = dict(sorted(shown_schemas().items()))
    yield table("table, holds", ([f"[`{name}`](#{name})", schemas[name].description] for name in schemas))
    for name, schema in schemas.items():
        yield f"## {name}"
        if name != "catalog" and schema.fields == schemas["catalog"].fields:
            yield "The columns of `catalog`."
            continue
        rows = (
            [
                f"`{field.name}`",
                field.sql_type.lower() + (f", {field.unit}" if field.unit else ""),
                field.description + (f" ({', '.join(field.enum)})" if field.enum else ""),
            ]
            for field in schema.fields.values()
        )
        yield table("column, type, meaning", rows)


def all_settings() -> Iterator[str]:
    rows = (
        [
            f"`{key}`",
            "unset" if known.default is None else f"`{settings.as_toml(known.default)}`",
            known.about + (f": {' or '.join(known.choices)}" if known.choices else ""),
        ]
        for key, known in settings.declared().items()
    )
    yield table("setting, default, meaning", rows)
    yield "## Built-in velocity models"
    models = {
        path.stem: tomllib.loads(path.read_text("utf-8")) for path in (PIPELINES / "models").glob("*.toml")
    }
    yield table(
        "name, layer tops (km), source",
        (
            [f"`{name}`", ", ".join(f"{top:g}" for top in model["top_km"]), model["provenance"]]
            for name, model in sorted(models.items())
        ),
    )


def criteria() -> Iterator[str]:
    rows = (
        [
            f"`{name}`",
            f"{given['level_km']} km, {100 * given['confidence']:g} %",
            ", ".join(f"`{key} = {settings.as_toml(value)}`" for key, value in given["picks"].items()),
            ", ".join(f"`{condition}`" for condition in given["require"].values()),
            given["description"],
        ]
        for name, given in sorted((name, tomllib.loads(text)) for name, text in built_in_criteria().items())
    )
    yield table("name, level, picks, all must hold, source", rows)


def checks() -> Iterator[str]:
    rows = ([f"`{check.name}`", check.severity, check.about, check.remedy] for check in built_in_checks())
    yield table("check, severity, finds, remedy", rows)


def _signature(name: str, function: Any) -> str:
    given = list(inspect.signature(function).parameters.values())[1:]
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in given])
    return f"{name}{bare}"


def python() -> Iterator[str]:
    methods = dict(inspect.getmembers(Catalog, inspect.isfunction))
    methods |= {re.sub("[ -]", "_", command): study_function(command) for command in STUDIES}
    lines = [_signature(name, method) for name, method in methods.items() if not name.startswith("_")]
    yield "\n".join(["```text", *lines, "```"])


def pages() -> dict[Path, str]:
    writers = {
        "commands": commands,
        "tables": tables,
        "settings": all_settings,
        "criteria": criteria,
        "checks": checks,
        "python": python,
    }
    paths = {FOLDER / f"{name}.md": write for name, write in writers.items()}
    return {
        path: path.read_text("utf-8").partition(MARK)[0] + MARK + "".join(f"\n{part}\n" for part in write())
        for path, write in paths.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
