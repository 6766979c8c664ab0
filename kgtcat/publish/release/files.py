"""The files that follow from a release's tables alone, so that a recipient can make them again."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import polars as pl

from kgtcat.formats.csv_writer import csv_bytes
from kgtcat.formats.datapackage import DESCRIPTOR, Release, schema_of, table_path
from kgtcat.formats.geojson_writer import write_geojson
from kgtcat.formats.hypodd_writer import write_hypodd_names, write_hypodd_phases, write_hypodd_stations
from kgtcat.formats.isf_writer import write_isf
from kgtcat.formats.nlloc_writer import write_nlloc_obs, write_nlloc_stations
from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing, Writer
from kgtcat.formats.quakeml_writer import write_quakeml
from kgtcat.publish.release.readme import readme
from kgtcat.settings import as_toml

CHECKSUMS = "SHA256SUMS"
REPORT = "report.html"
"""The one file that draws on more than the release's tables: it shows each event's history."""
WRITERS: dict[str, dict[str, Writer]] = {
    "quakeml": {"catalog.xml": write_quakeml},
    "isf": {"catalog.isf": write_isf},
    "csv": {},
    "parquet": {},
    "geojson": {"catalog.geojson": write_geojson},
    "report": {},
    "nlloc": {"nlloc/picks.obs": write_nlloc_obs, "nlloc/stations.in": write_nlloc_stations},
    "hypodd": {
        "hypodd/phase.dat": write_hypodd_phases,
        "hypodd/station.dat": write_hypodd_stations,
        "hypodd/names.csv": write_hypodd_names,
    },
}
"""Each format's bulletin files. CSV and Parquet are instead one file per table."""
DEFAULT_FORMATS = ("quakeml", "isf", "csv", "parquet", "geojson", "report")
_CSV_ROWS_AT_ONCE = 200_000

File = tuple[str, Iterable[bytes]]
"""A path within the release, and its content in pieces."""


def parquet_files(release: Release) -> Iterator[File]:
    for name, table in release.tables.items():
        content = io.BytesIO()
        table.rechunk().write_parquet(content, row_group_size=250_000)
        yield table_path(name, "parquet"), [content.getvalue()]


def derived_files(release: Release) -> Iterator[File]:
    outgoing = outgoing_of(release)
    for name in release.about.formats:
        for path, write in WRITERS[name].items():
            yield path, (text.encode() for text in write(outgoing))
    if "csv" in release.about.formats:
        for name, table in release.tables.items():
            yield table_path(name, "csv"), _csv_pieces(table)
    stems = _file_names(release["criteria"]["name"])
    for stem, toml in zip(stems, release["criteria"]["toml"], strict=True):
        yield f"criteria/{stem}.toml", [toml.encode()]
    yield "settings.toml", [line.encode() for line in _setting_lines(release.about.settings)]
    yield "README.md", [readme(release).encode()]


def _setting_lines(settings: dict[str, Any]) -> Iterator[str]:
    """As `kgtcat.toml` takes them. Beside an agency's own value, the general one is called `default`."""
    for key, value in settings.items():
        name = f"{key}.default" if any(other.startswith(f"{key}.") for other in settings) else key
        parts = (
            part if re.fullmatch(r"[\w-]+", part, re.ASCII) else as_toml(part) for part in name.split(".")
        )
        if value is not None:
            yield f"{'.'.join(parts)} = {as_toml(value)}\n"


def _file_names(names: Iterable[str]) -> list[str]:
    """Users' names as names of files, distinct even where case is ignored."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^a-z0-9_-]", "_", name.lower())[:80]
        stems.append(f"{stem}.{len(stems) + 1}" if stem in stems else stem)
    return stems


def _csv_pieces(table: pl.DataFrame) -> Iterator[bytes]:
    header = csv_bytes(table.clear())
    yield header
    for rows in table.iter_slices(_CSV_ROWS_AT_ONCE):
        yield csv_bytes(rows)[len(header) :]


def outgoing_of(release: Release) -> Outgoing:
    events = release["catalog"]
    levels = events.select("gt_level", "gt_basis", origin_id="gt_origin_id")
    # The event's row has the picks' time for a blast that was logged only to the minute.
    origins = release["origins"].update(events.select("origin_id", "time"), on="origin_id")
    graded = release["graded_arrivals"].with_columns(used=True)
    return Outgoing(
        release.about.title,
        release.about.simulated,
        events,
        origins.join(levels, "origin_id", "left", maintain_order="left"),
        release["picks"],
        schema_of("arrivals").concat([release["arrivals"].drop_nulls("origin_id"), graded]),
        release["magnitudes"],
        release["stations"],
        release.tables,
    )


def descriptor_file(release: Release, written: dict[str, tuple[str, int]]) -> File:
    """The Data Package that lists the files written, given with their hashes and sizes."""
    tables = {table_path(name, "csv"): name for name in release.tables}
    resources = []
    for path, (sha256, size) in sorted(written.items()):
        resource = {"name": path.lower().replace("/", "-"), "path": path, "type": "file"}
        described = _csv_resource(tables[path], release[tables[path]]) if path in tables else {}
        resources.append(resource | described | {"bytes": size, "hash": f"sha256:{sha256}"})
    about = release.about
    package = {
        "kgtcat": asdict(about),
        "name": "ground-truth-catalog",
        "title": f"{about.title}. {SIMULATED_LABEL}" if about.simulated else about.title,
        "version": about.version,
        "created": about.built,
        "resources": resources,
    }
    return DESCRIPTOR, [json.dumps(package, indent=1, ensure_ascii=False).encode() + b"\n"]


def _csv_resource(name: str, table: pl.DataFrame) -> dict[str, Any]:
    schema = schema_of(name)
    described = {field["name"]: field for field in schema.descriptor["fields"]}
    simulated = {"name": "simulated", "type": "boolean", "description": "True where its event is simulated"}
    if name == "catalog":  # Here a row can be at a graded origin too.
        kinds = {"enum": schema_of("origins").fields["origin_kind"].enum}
        described["origin_kind"] = described["origin_kind"] | {"constraints": kinds}
    fields = [(described | {"simulated": simulated})[column] for column in table.columns]
    return {
        "type": "table",
        "description": schema.description,
        "format": "csv",
        "encoding": "utf-8",
        "dialect": {"csv": {"delimiter": ",", "skipInitialSpace": False}},
        "schema": {"fields": fields} | ({"primaryKey": schema.primary_key} if schema.primary_key else {}),
    }


def checksums(hashes: dict[str, str]) -> bytes:
    """As `sha256sum` writes and checks them."""
    return "".join(f"{sha256}  {path}\n" for path, sha256 in sorted(hashes.items())).encode(errors="replace")
