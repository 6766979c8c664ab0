"""Everything that a build's results follow from, kept apart by cause so that `diff` can mix two versions'."""

import json
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import polars as pl

from kgtcat.criteria import Criteria, built_in_criteria, parse_criteria
from kgtcat.errors import KgtcatError
from kgtcat.log.replay import Snapshot
from kgtcat.resources import PIPELINES
from kgtcat.schema import record_schema, record_types
from kgtcat.settings import Settings

CAUSES = (
    "criteria",
    "picks",
    "stations",
    "model",
    "delays",
    "classifier",
    "waveforms",
    "settings",
    "blast_log",
    "bulletin",
)
NAMING_SETTINGS = {
    "criteria": "criteria",
    "model": "model",
    "locate.delays": "delays",
    "discriminate.classifier": "classifier",
}
"""The settings that name a product, with the cause that a change in each is put down to."""

MODEL_TYPES = ("models", "model_nodes")
FALLBACK_MODEL = "ak135"
TRIAL = "build"
"""The action of a commit that logs a file given by a flag. It never stands in for another of its name."""
SIMULATED_AGENCY = "SIMULATED"


@dataclass(frozen=True)
class Product:
    """A named model, criteria, set of delays or classifier."""

    name: str
    record_type: str
    rows: pl.DataFrame
    commit_id: int | None = None
    """None for one that is built in."""


@dataclass(frozen=True)
class Inputs:
    snapshots: Mapping[str, Snapshot]
    """The log as each cause sees it."""
    settings: Settings
    model: Product
    criteria: tuple[Criteria, ...]

    @classmethod
    def at(
        cls, snapshot: Snapshot, settings: Settings, model: Product, criteria: tuple[Criteria, ...]
    ) -> "Inputs":
        return cls(dict.fromkeys(CAUSES, snapshot), settings, model, criteria)

    @property
    def root(self) -> Path:
        """The catalog's folder."""
        return self.snapshots["settings"].log.folder.parent

    def snapshot(self, record_type: str) -> Snapshot:
        return self.snapshots[record_schema(record_type).cause or "settings"]

    def records(self, record_type: str) -> pl.DataFrame:
        return self.snapshot(record_type).records(record_type)

    def product(self, record_type: str, name: str) -> pl.DataFrame:
        """The rows of a saved product."""
        snapshot = self.snapshot(record_type)
        if found := logged_product(snapshot, (record_type,), name):
            return found.rows
        names = ", ".join(snapshot.records(record_type)["name"].unique().sort()) or "none yet"
        raise KgtcatError(f'the log holds no {record_type} named "{name}".', f"Saved: {names}.")

    def taking(self, other: "Inputs", causes: Collection[str]) -> "Inputs":
        """These inputs, with another's for some causes."""

        def of(cause: str) -> Inputs:
            return other if cause in causes else self

        keys = self.settings | other.settings
        givers = {key: of(NAMING_SETTINGS.get(key, "settings")).settings for key in keys}
        return replace(
            self,
            snapshots={cause: of(cause).snapshots[cause] for cause in CAUSES},
            settings={key: giver[key] for key, giver in givers.items() if key in giver},
            model=of("model").model,
            criteria=of("criteria").criteria,
        )

    def signature(self, cause: str) -> object:
        """Equal for two inputs only if nothing of this cause differs between them."""
        if cause == "model":
            return self.model.rows.drop("commit_id", "order", strict=False).rows()
        if cause == "criteria":
            return [(criteria.name, criteria.toml) for criteria in self.criteria]
        settings = {
            key: value
            for key, value in self.settings.items()
            if NAMING_SETTINGS.get(key, "settings") == cause
        }
        types = [name for name in record_types() if record_schema(name).cause == cause]
        return settings, [self.snapshots[cause].signature(name) for name in types]


def logged_product(
    snapshot: Snapshot, types: Collection[str], name: str | None, actions: Collection[str] | None = None
) -> Product | None:
    """The newest product of this name, or of any, among the commits with these actions (default: no trial)."""
    for commit in reversed(snapshot.active):
        if commit.action in actions if actions else commit.action != TRIAL:
            for part in (part for part in reversed(commit.parts) if part.type in types):
                rows = snapshot.read(part.type, [(commit, part)])
                rows = rows.filter(pl.col("name") == (name or pl.col("name").first()))
                if rows.height:
                    return Product(rows["name"][0], part.type, rows.drop("batch"), commit.number)
    return None


@cache
def built_in_models() -> dict[str, Product]:
    models = {}
    for path in sorted((PIPELINES / "models").glob("*.toml")):
        given = tomllib.loads(path.read_text(encoding="utf-8"))
        moho_km = given.pop("moho_km", None)
        layers = pl.DataFrame(given).with_columns(is_moho=pl.col("top_km") == pl.lit(moho_km, pl.Float64))
        models[path.stem] = Product(path.stem, "models", record_schema("models").conform(layers))
    return models


def find_model(snapshot: Snapshot, name: str | None) -> Product:
    """A model by name; without one, the newest that came by `ingest`, else the fallback."""
    if name is None:
        return logged_product(snapshot, MODEL_TYPES, None, ["ingest"]) or built_in_models()[FALLBACK_MODEL]
    found = logged_product(snapshot, MODEL_TYPES, name) or built_in_models().get(name)
    if found := found or logged_product(snapshot, MODEL_TYPES, name, [TRIAL]):
        return found
    raise _unknown("model", name, snapshot, MODEL_TYPES, built_in_models())


def find_criteria(snapshot: Snapshot, name: str) -> Criteria:
    found = logged_product(snapshot, ["criteria"], name)
    if not found and name in built_in_criteria():
        return parse_criteria(built_in_criteria()[name], name)
    if found := found or logged_product(snapshot, ["criteria"], name, [TRIAL]):
        return parse_criteria(found.rows["toml"][0], name)
    raise _unknown("criteria", name, snapshot, ["criteria"], built_in_criteria())


def _unknown(
    what: str, name: str, snapshot: Snapshot, types: Collection[str], built_in: Collection[str]
) -> KgtcatError:
    logged = [
        known for kind in types if snapshot.parts(kind) for known in snapshot.records(kind)["name"].unique()
    ]
    names = ", ".join(sorted({*built_in, *logged}))
    return KgtcatError(f'no {what} and no file is named "{name}".', f"Give a file's path, or one of {names}.")


def logged_settings(snapshot: Snapshot) -> Settings:
    """The settings that came with an ingested release."""
    return {
        key: json.loads(value) for key, value in snapshot.records("settings").select("key", "value").rows()
    }
