"""Settings: declared in `pipelines/settings/`, and given in `kgtcat.toml` or by `--set`."""

import difflib
import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

from kgtcat.errors import KgtcatError
from kgtcat.resources import PIPELINES

FILE_NAME = "kgtcat.toml"
Settings = dict[str, Any]
"""Flat: `locate.robust`. A value for one agency is `locate.weight_sigmas_s.AGENCY`."""

_EXPECTED = {
    "text": "text",
    "texts": 'a list of names, such as ["a", "b"]',
    "number": "a number",
    "numbers": "a list of numbers",
    "integer": "a whole number",
    "boolean": "true or false",
    "table": "a table, such as {a = 1}",
}
_CLASSES: dict[str, Any] = {"text": str, "number": Real, "integer": int, "boolean": bool, "table": dict}


@dataclass(frozen=True)
class Setting:
    key: str
    type: str
    about: str
    default: Any = None
    example: Any = None
    choices: list[str] | None = None
    minimum: float = -math.inf
    maximum: float = math.inf
    length: int | None = None
    per_agency: bool = False

    def accept(self, value: Any) -> Any:
        """The value in its stored form. Raises ValueError, saying what was expected."""
        if self.default is None and value in (None, "", "none", "null"):
            return None
        if self.type not in ("texts", "numbers"):
            return self._accept_one(value, self.type)
        values = value if isinstance(value, list | tuple) else [value]
        if self.length not in (None, len(values)):
            raise ValueError(f"{self.length} values")
        return [self._accept_one(item, self.type[:-1]) for item in values]

    def _accept_one(self, value: Any, kind: str) -> Any:
        if not isinstance(value, _CLASSES[kind]) or (isinstance(value, bool) and kind != "boolean"):
            raise ValueError(_EXPECTED[self.type])
        if kind in ("number", "integer") and not (
            math.isfinite(value) and self.minimum <= value <= self.maximum
        ):
            upper = f" and at most {self.maximum:g}" if math.isfinite(self.maximum) else ""
            raise ValueError(f"at least {self.minimum:g}{upper}")
        if isinstance(value, str) and not value.strip():
            raise ValueError("a name")
        if self.choices and value not in self.choices:
            raise ValueError(f"one of {', '.join(self.choices)}")
        return float(value) if kind == "number" else value

    def parse(self, text: str) -> Any:
        """A value as typed after `--set KEY=`: TOML, with quotes and brackets optional."""
        if self.type == "text":
            return text.strip("\"'")
        if self.type in ("texts", "numbers"):
            words = [word.strip(" \"'") for word in text.strip("[] ").split(",") if word.strip()]
            return words if self.type == "texts" else [_toml_value(word) for word in words]
        return _toml_value(text if self.type == "table" else text.lower())


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {re.sub(r'^[.]', '0.', text)}")["value"]
    except tomllib.TOMLDecodeError:
        return text


@cache
def declared() -> dict[str, Setting]:
    found = {}
    for path in sorted(
        (PIPELINES / "settings").glob("*.toml"), key=lambda path: (path.stem != "general", path)
    ):
        prefix = "" if path.stem == "general" else f"{path.stem}."
        for name, facts in tomllib.loads(path.read_text(encoding="utf-8")).items():
            found[prefix + name] = Setting(prefix + name, **facts)
    return found


def defaults() -> Settings:
    return {key: setting.default for key, setting in declared().items()}


def section(settings: Settings, name: str) -> Settings:
    """The settings of one step, without its prefix."""
    return {
        key.removeprefix(f"{name}."): value for key, value in settings.items() if key.startswith(f"{name}.")
    }


def checked(given: Mapping[str, Any], file: str | None = None) -> Settings:
    """Settings from a file, or from flags and arguments, where text stands for any type."""
    accepted = {}
    for key, value in _flattened(given, ""):
        setting = _declaration(key, file)
        try:
            typed = setting.parse(value) if file is None and isinstance(value, str) else value
            accepted[key.removesuffix(".default")] = setting.accept(typed)
        except ValueError as expected:
            raise KgtcatError(f"{key} cannot be {value!r}.", f"Give {expected}.", file) from None
    return accepted


def _flattened(given: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in given.items():
        key = prefix + name
        if isinstance(value, dict) and not (key in declared() and declared()[key].type == "table"):
            yield from _flattened(value, f"{key}.")
        else:
            yield key, str(value) if isinstance(value, Path) else value


def _declaration(key: str, file: str | None) -> Setting:
    for setting in declared().values():
        if key == setting.key or (setting.per_agency and key.startswith(f"{setting.key}.")):
            return setting
    same_name = [known for known in declared() if known.split(".")[-1] == key.split(".")[-1]]
    close = same_name or difflib.get_close_matches(key, declared(), 1)
    remedy = f"Did you mean {close[0]}?" if close else f"The settings are {', '.join(declared())}."
    raise KgtcatError(f'there is no setting "{key}".', remedy, file)


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def template(chosen: Settings) -> str:
    """A `kgtcat.toml` that shows every setting, commented out unless it is chosen."""
    lines = ["# This catalog's settings. Remove a line's # to set it; it shows the default, or an example."]
    for key, setting in declared().items():
        value = chosen.get(key, setting.example if setting.default is None else setting.default)
        choices = f": {' or '.join(setting.choices)}" if setting.choices else ""
        mark = "" if key in chosen else "# "
        lines += ["", f"# {setting.about}{choices}.", f"{mark}{key} = {as_toml(value)}"]
    return "\n".join(lines) + "\n"
