"""Today's public names. `python -m tests.promises.public` adds the new ones to public.txt, and removes none."""

import inspect
from pathlib import Path

import kgtcat
from docs.write_reference import leaf_commands
from kgtcat import settings
from kgtcat.api.studies import STUDIES, study_function
from kgtcat.audit.checks import built_in_checks
from kgtcat.criteria import built_in_criteria
from kgtcat.inputs import built_in_models
from kgtcat.warehouse.views import shown_schemas

FILE = Path(__file__).with_name("public.txt")


def _arguments(function):
    """Names, with the place of any that can be given by position, and a mark on those that must be given."""
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        if given.name not in ("self", "study") and given.kind != given.VAR_KEYWORD:
            position = f"@{place}" * (given.kind != given.KEYWORD_ONLY)
            yield (
                given.name
                + position
                + "!" * (given.default is given.empty and given.kind != given.VAR_POSITIONAL)
            )


def _flags(command):
    for place, given in enumerate(command.params):
        names = [*given.opts, *given.secondary_opts] if given.param_type_name == "option" else [f"@{place}"]
        yield from (name + "!" * given.required for name in names)


def today():
    """Each public thing, with the names that it takes or has."""
    things = {
        "kgtcat": kgtcat.__all__,
        "kgtcat.verify_release": _arguments(kgtcat.verify_release),
        "Catalog": _arguments(kgtcat.Catalog),
        "settings": settings.declared(),
        "criteria": built_in_criteria(),
        "models": built_in_models(),
        "checks": [check.name for check in built_in_checks()],
    }
    for name, member in inspect.getmembers(kgtcat.Catalog):
        if not name.startswith("_"):
            things[f"Catalog.{name}"] = _arguments(member) if callable(member) else ()
    things |= {f"study {command}": _arguments(study_function(command)) for command in STUDIES}
    things |= {f"command {name}": _flags(command) for name, command in leaf_commands()}
    things |= {f"table {name}": schema.fields for name, schema in shown_schemas().items()}
    return {thing: set(names) for thing, names in things.items()}


def promised():
    lines = (line.partition(":") for line in FILE.read_text().splitlines())
    return {thing: set(names.split()) for thing, _, names in lines}


if __name__ == "__main__":
    old, new = promised(), today()
    merged = {thing: old.get(thing, set()) | new.get(thing, set()) for thing in sorted(old | new)}
    FILE.write_text(
        "".join(" ".join([f"{thing}:", *sorted(names)]) + "\n" for thing, names in merged.items())
    )
